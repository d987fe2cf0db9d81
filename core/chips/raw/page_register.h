#pragma once

#include <algorithm>
#include <boost/align/aligned_allocator.hpp>
#include <vector>

#include "config/types.h"
#include "core/cells/stream_copy.h"

namespace nandbed {

// Holds a page on its way to the cells. A host mostly fills all of it, so Clear is put off, and
// then reaches only the bytes that were left out.
class PageRegister {
 public:
  PageRegister() = default;
  explicit PageRegister(std::size_t size) : bytes_(size) {}

  // To FFh.
  void Clear() { filled_ = 0; }

  void Put(std::size_t column, Bytes data) {
    FillUpTo(column);
    filled_ = std::max(filled_, column + data.size());
    Copy(data, MutableBytes(bytes_).subspan(column));
  }

  [[nodiscard]] MutableBytes bytes() {
    FillUpTo(bytes_.size());
    return bytes_;
  }

 private:
  void FillUpTo(std::size_t end) {
    if (end <= filled_) return;
    std::fill_n(&bytes_[filled_], end - filled_, 0xFF);
    filled_ = end;
  }

  std::vector<std::uint8_t, boost::alignment::aligned_allocator<std::uint8_t, kCacheLineBytes>>
      bytes_;
  std::size_t filled_ = 0;  // the bytes from here on count as FFh
};

}  // namespace nandbed
