#pragma once

#include <optional>

#include "core/image/image.h"

namespace nandbed {

// Pages' cells as the image's file holds them, fetched a run at a time and without the mapping.
// The first touch of each mapped page is a fault, and some virtual machines take 5 µs over one.
class PageWindow {
 public:
  explicit PageWindow(const Image& image) : image_(image) {}

  // Valid until the next call. A change made since the run was fetched does not show.
  [[nodiscard]] Bytes Cells(PageId page) {
    const Bytes mapped = image_.cells(page);
    const PageId first(page.value / kPages * kPages);
    if (first != first_) {
      bytes_.resize(kPages * mapped.size());
      fetched_ = image_.file().ReadAt(image_.CellsOffset(first), bytes_);
      first_ = first;
    }
    const std::size_t start = (page.value - first.value) * mapped.size();
    return start + mapped.size() <= fetched_ ? Bytes(bytes_).subspan(start, mapped.size()) : mapped;
  }

 private:
  static constexpr std::uint32_t kPages = 64;

  const Image& image_;
  std::optional<PageId> first_;
  ByteBuffer bytes_;
  std::size_t fetched_ = 0;
};

}  // namespace nandbed
