#pragma once

#include <array>
#include <cstdint>
#include <cstring>

#include "ftl/page/layout.h"
#include "ftl/page/settings.h"

// The bytes of a sheet, little-endian. docs/internals/page-ftl-format.md draws them.
namespace nandbed::page_ftl {

inline constexpr std::uint32_t kFormatVersion = 1;

// Starts every sheet, so that any one of them is enough to mount the disk.
struct SheetHeader {
  // FFh first, so that formatting again after a cut does not take it for a bad-block mark.
  std::array<char, 8> magic{'\xFF', 'N', 'B', 'E', 'D', 'F', 'T', 'L'};
  std::uint32_t version = kFormatVersion;
  std::uint32_t blocks = 0;
  std::uint64_t disk_bytes = 0;
  GcPolicy gc = GcPolicy::kGreedy;
  std::uint8_t log_blocks = 0;
  std::array<std::uint8_t, 6> reserved{};
};
static_assert(sizeof(SheetHeader) == Layout::kSheetHeaderBytes);

// What the FTL knows of a block. It has only counted: it cannot see true wear.
struct BlockEntry {
  static constexpr std::uint32_t kBadBit = 1U << 31;

  std::uint32_t erases = 0;
  bool bad = false;
};

inline void PutBlockEntry(MutableBytes sheet, std::size_t position, BlockEntry entry) {
  const std::uint32_t word = entry.erases | (entry.bad ? BlockEntry::kBadBit : 0);
  std::memcpy(&sheet[sizeof(SheetHeader) + position * sizeof word], &word, sizeof word);
}

inline BlockEntry GetBlockEntry(Bytes sheet, std::size_t position) {
  std::uint32_t word = 0;
  std::memcpy(&word, &sheet[sizeof(SheetHeader) + position * sizeof word], sizeof word);
  return {word & ~BlockEntry::kBadBit, (word & BlockEntry::kBadBit) != 0};
}

inline void SetBitmapBit(MutableBytes sheet, std::size_t position) {
  sheet[sizeof(SheetHeader) + position / 8] |= static_cast<std::uint8_t>(1U << (position % 8));
}

inline bool GetBitmapBit(Bytes sheet, std::size_t position) {
  return (sheet[sizeof(SheetHeader) + position / 8] & (1U << (position % 8))) != 0;
}

}  // namespace nandbed::page_ftl
