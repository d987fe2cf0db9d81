#pragma once

#include <algorithm>

#include "config/types.h"

namespace nandbed {

// Holds a page on its way to the cells.
class PageRegister {
 public:
  PageRegister() = default;
  explicit PageRegister(std::size_t size) : bytes_(size, 0xFF) {}

  void Clear() { std::ranges::fill(bytes_, std::uint8_t{0xFF}); }
  void Put(std::size_t column, Bytes data) { Copy(data, bytes().subspan(column)); }
  [[nodiscard]] MutableBytes bytes() { return bytes_; }

 private:
  ByteBuffer bytes_;
};

}  // namespace nandbed
