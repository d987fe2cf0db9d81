#include "config/text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <memory>
#include <numeric>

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

// Levenshtein's.
std::size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char c : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t i = 1; i < row.size(); ++i) {
      const std::size_t replaced = diagonal + (c == b[i - 1] ? 0 : 1);
      diagonal = row[i];
      row[i] = std::min({replaced, row[i] + 1, row[i - 1] + 1});
    }
  }
  return row.back();
}

// Stops soon after `max_bytes`.
std::string ReadBytes(const std::filesystem::path& path, std::size_t max_bytes) {
  const bool piped = path == "-";
  const std::unique_ptr<FILE, int (*)(FILE*)> file(piped ? stdin : std::fopen(path.c_str(), "rbe"),
                                                   piped ? std::fflush : std::fclose);
  std::string bytes;
  std::array<char, 16384> chunk{};
  while (file && bytes.size() <= max_bytes) {
    const std::size_t count = std::fread(chunk.data(), 1, chunk.size(), file.get());
    if (count == 0) break;
    bytes.append(chunk.data(), count);
  }
  if (!file || std::ferror(file.get()) != 0) {
    throw InputError(fmt::format("{}: cannot read: {}", path.string(), ErrnoText()));
  }
  return bytes;
}

}  // namespace

std::string Suggest(std::string_view word, const std::vector<std::string_view>& known) {
  const std::string typed = Lower(word.substr(0, 100));
  const auto distance = [&](std::string_view name) { return EditDistance(typed, Lower(name)); };
  const auto nearest = std::ranges::min_element(known, {}, distance);
  if (nearest != known.end() && distance(*nearest) <= std::max<std::size_t>(2, typed.size() / 4) &&
      distance(*nearest) < typed.size()) {
    return fmt::format("did you mean '{}'?", *nearest);
  }
  return fmt::format("the choices are {}", fmt::join(known, ", "));
}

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

std::string Excerpt(std::string_view text) {
  constexpr std::size_t kMost = 60;
  return Printable(text.substr(0, kMost)) + (text.size() > kMost ? "..." : "");
}

std::string_view TakeUntil(std::string_view& text, char separator) {
  const std::string_view taken = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(taken.size() + 1, text.size()));
  return taken;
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
  std::string text = ReadBytes(path, max_bytes);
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
