#include "lab/traces/line_reader.h"

#include <fmt/format.h>

#include "config/error.h"

namespace nandbed::lab {

std::optional<std::string_view> LineReader::Next() {
  for (;;) {
    if (after_return_ && at_ < text_.size() && text_[at_] == '\n') ++at_;
    if (at_ < text_.size()) after_return_ = false;
    const auto is_end = [](char c) { return c == '\n' || c == '\r'; };
    const std::string_view rest = std::string_view(text_).substr(at_);
    const auto length = static_cast<std::size_t>(std::ranges::find_if(rest, is_end) - rest.begin());
    if (length > kMaxLineBytes) {
      throw InputError(fmt::format("{}:{}: the line is longer than {} bytes, so this is no trace",
                                   source_.name(), number_ + 1, kMaxLineBytes));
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
  const Bytes chunk =
      source_.Take(std::size_t{64} * 1024);  // even, so that no UTF-16 unit is split
  std::string_view fresh(reinterpret_cast<const char*>(chunk.data()), chunk.size());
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
  return !chunk.empty();
}

}  // namespace nandbed::lab
