#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "lab/traces/byte_source.h"

namespace nandbed::lab {

// The lines of a text of any length, in constant memory: UTF-8 or UTF-16, with any
// line ends. Of UTF-16 only ASCII is kept. Failures throw InputError.
class LineReader {
 public:
  static constexpr std::size_t kMaxLineBytes = 8192;

  explicit LineReader(ByteSource& source) : source_(source) {}

  // Valid until the next call.
  [[nodiscard]] std::optional<std::string_view> Next();

 private:
  [[nodiscard]] bool Refill();

  ByteSource& source_;
  std::string text_;
  std::size_t at_ = 0;
  std::uint64_t number_ = 0;
  bool begun_ = false;
  std::optional<std::size_t> low_byte_;  // of each UTF-16 unit
  bool after_return_ = false;
};

}  // namespace nandbed::lab
