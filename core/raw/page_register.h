#pragma once

#include <algorithm>
#include <boost/align/aligned_allocator.hpp>
#include <vector>

#include "config/types.h"
#include "core/stream_copy.h"

namespace nandbed {

// Holds a page on its way to the cells. A host mostly fills all of it, so Clear is put off, and
// then reaches only the bytes that were left out.
class PageRegister {
 public:
  PageRegister() = default;
  explicit PageRegister(std::size_t size) : bytes_(size) {}

  // To FFh.
  void Clear() { settled_ = 0; }

  void Put(std::size_t column, Bytes data) {
    SettleUpTo(column);
    settled_ = std::max(settled_, column + data.size());
    Copy(data, MutableBytes(bytes_).subspan(column));
  }

  [[nodiscard]] MutableBytes bytes() {
    SettleUpTo(bytes_.size());
    return bytes_;
  }

 private:
  void SettleUpTo(std::size_t end) {
    if (end <= settled_) return;
    std::fill_n(&bytes_[settled_], end - settled_, 0xFF);
    settled_ = end;
  }

  std::vector<std::uint8_t, boost::alignment::aligned_allocator<std::uint8_t, kCacheLineBytes>>
      bytes_;
  std::size_t settled_ = 0;  // the bytes from here on count as FFh
};

}  // namespace nandbed
