#include "lab/traces/line_reader.h"

#include <fmt/format.h>
#include <unistd.h>
#include <zlib.h>

#include "config/error.h"

namespace nandbed::lab {

LineReader::LineReader(const File& file)
    : name_(file.name()), stream_(gzdopen(dup(file.descriptor()), "rb"), gzclose) {
  if (!stream_) file.Fail("cannot read");
}

std::optional<std::string_view> LineReader::Next() {
  for (;;) {
    if (after_return_ && at_ < text_.size() && text_[at_] == '\n') ++at_;
    if (at_ < text_.size()) after_return_ = false;
    const auto is_end = [](char c) { return c == '\n' || c == '\r'; };
    const std::string_view rest = std::string_view(text_).substr(at_);
    const auto length = static_cast<std::size_t>(std::ranges::find_if(rest, is_end) - rest.begin());
    if (length > kMaxLineBytes) {
      throw InputError(fmt::format("{}:{}: the line is longer than {} bytes, so this is no trace",
                                   name_, number_ + 1, kMaxLineBytes));
    }
    if (length == rest.size() && Refill()) continue;
    if (at_ == text_.size()) return std::nullopt;
    const std::string_view line = std::string_view(text_).substr(at_, length);
    at_ += length;
    if (at_ < text_.size()) after_return_ = text_[at_++] == '\r';
    ++number_;
    return line;
  }
}

bool LineReader::Refill() {
  text_.erase(0, std::exchange(at_, 0));
  std::string chunk(std::size_t{64} * 1024, '\0');  // even, so that no UTF-16 unit is split
  const int count = gzread(stream_.get(), chunk.data(), static_cast<unsigned>(chunk.size()));
  int code = Z_OK;
  gzerror(stream_.get(), &code);
  if (count <= 0 && code != Z_OK) {
    throw InputError(
        fmt::format("{}: cannot read: {}", name_,
                    code == Z_ERRNO ? ErrnoText() : "the gzip stream is damaged or cut short"));
  }
  std::string_view fresh(chunk.data(), static_cast<std::size_t>(count));
  if (!std::exchange(begun_, true) && fresh.size() >= 2) {
    if (fresh.starts_with("\xFF\xFE") || fresh[1] == 0) low_byte_ = 0;
    if (fresh.starts_with("\xFE\xFF") || fresh[0] == 0) low_byte_ = 1;
    for (const std::string_view mark : {"\xFF\xFE", "\xFE\xFF", "\xEF\xBB\xBF"}) {
      if (fresh.starts_with(mark)) fresh.remove_prefix(mark.size());
    }
  }
  if (!low_byte_) text_ += fresh;
  for (std::size_t i = 0; low_byte_ && i + 1 < fresh.size(); i += 2) {
    text_ += fresh[i + 1 - *low_byte_] == 0 ? fresh[i + *low_byte_] : '?';
  }
  return count != 0;
}

}  // namespace nandbed::lab
