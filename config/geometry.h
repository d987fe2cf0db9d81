#pragma once

#include <bit>
#include <cstdint>

#include "config/types.h"

namespace nandbed {

inline constexpr std::uint32_t kSectorBytes = 512;

// Three row address cycles reach this far.
inline constexpr std::uint32_t kMaxPages = 1U << 24;

template <typename Byte>
std::span<Byte> SectorOf(std::span<Byte> page, SectorId sector) {
  return page.subspan(std::size_t{sector.value} * kSectorBytes, kSectorBytes);
}

struct Geometry {
  std::uint32_t page_bytes = 0;  // a power of two, without the spare
  std::uint32_t spare_bytes = 0;
  std::uint32_t pages_per_block = 0;  // a power of two
  std::uint32_t blocks = 0;

  [[nodiscard]] std::uint32_t pages() const { return pages_per_block * blocks; }
  [[nodiscard]] std::uint32_t raw_page_bytes() const { return page_bytes + spare_bytes; }
  [[nodiscard]] std::uint32_t sectors_per_page() const { return page_bytes / kSectorBytes; }
  [[nodiscard]] std::uint64_t block_bytes() const {
    return std::uint64_t{page_bytes} * pages_per_block;
  }

  [[nodiscard]] BlockId BlockOf(PageId page) const {
    return BlockId(page.value >> std::countr_zero(pages_per_block));
  }
  [[nodiscard]] std::uint32_t IndexInBlock(PageId page) const {
    return page.value & (pages_per_block - 1);
  }
  [[nodiscard]] PageId FirstPage(BlockId block) const {
    return PageId(block.value * pages_per_block);
  }

  friend bool operator==(const Geometry&, const Geometry&) = default;
};

}  // namespace nandbed
