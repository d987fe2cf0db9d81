#include "config/text.h"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <fstream>

#include "config/error.h"
#include "config/units.h"

namespace nandbed {
namespace {

// Without a byte-order mark, UTF-16 shows in the zero half of a first ASCII character.
const char* Utf16Encoding(std::string_view bytes) {
  if (bytes.size() < 2) return nullptr;
  if (bytes.starts_with("\xFF\xFE") || (bytes[0] != 0 && bytes[1] == 0)) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF") || (bytes[0] == 0 && bytes[1] != 0)) return "UTF-16BE";
  return nullptr;
}

std::string ToUtf8(std::string bytes, const char* encoding, const std::filesystem::path& path) {
  std::string text(bytes.size() * 2, '\0');
  char* in = bytes.data();
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw InputError(fmt::format("{}: this system cannot decode {}", path.string(), encoding));
  }
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left != 0) {
    throw InputError(fmt::format("{}: byte {} is not valid {}; save the file as UTF-8",
                                 path.string(), bytes.size() - in_left, encoding));
  }
  text.resize(text.size() - out_left);
  return text;
}

std::string WithUnixLineEnds(std::string_view text) {
  std::string result;
  char before = 0;
  for (const char c : text) {
    if (c != '\n' || before != '\r') result += c == '\r' ? '\n' : c;
    before = c;
  }
  return result;
}

}  // namespace

std::string Lower(std::string_view text) {
  std::string result(text);
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return result;
}

std::string_view Trim(std::string_view text) {
  constexpr std::string_view kBlanks = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
  return text.substr(0, text.find_last_not_of(kBlanks) + 1);
}

std::string Printable(std::string_view text) {
  std::string result;
  for (const char c : text) {
    const auto code = static_cast<unsigned char>(c);
    if (code < 0x20 || code == 0x7F) {
      result += fmt::format("\\x{:02x}", code);
    } else {
      result += c;
    }
  }
  return result;
}

std::string ReadTextFile(const std::filesystem::path& path, std::size_t max_bytes) {
  std::ifstream file(path, std::ios::binary);
  std::string text(max_bytes + 1, '\0');
  if (file) file.read(text.data(), static_cast<std::streamsize>(text.size()));
  if (!file.is_open() || file.bad()) {
    throw InputError(fmt::format("{}: cannot read: {}", path.string(), ErrnoText()));
  }
  text.resize(static_cast<std::size_t>(file.gcount()));
  if (text.size() > max_bytes) {
    throw InputError(
        fmt::format("{}: longer than the limit of {}", path.string(), FormatSize(max_bytes)));
  }
  if (const char* encoding = Utf16Encoding(text)) text = ToUtf8(std::move(text), encoding, path);
  constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
  if (text.starts_with(kByteOrderMark)) text.erase(0, kByteOrderMark.size());
  return WithUnixLineEnds(text);
}

}  // namespace nandbed
