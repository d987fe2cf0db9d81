#pragma once

#include <algorithm>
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

// How often a block's pages are rewritten, from 1 for seldom. Only the hot-cold policy keeps it.
using Heat = std::uint8_t;
inline constexpr Heat kUnknownHeat = 0;
inline constexpr Heat kMostHeat = 6;

// What the FTL knows of a block. It has only counted: it cannot see true wear.
struct BlockEntry {
  static constexpr std::uint32_t kBadBit = 1U << 31;
  static constexpr std::uint32_t kHeatShift = 28;

  // The count has all the bits below the bad one, unless the heat takes three.
  static std::uint32_t MostErases(GcPolicy gc) {
    return (gc == GcPolicy::kHotCold ? 1U << kHeatShift : kBadBit) - 1;
  }

  std::uint32_t erases = 0;
  bool bad = false;
  Heat heat = kUnknownHeat;
};

inline void PutBlockEntry(MutableBytes sheet, std::size_t position, BlockEntry entry, GcPolicy gc) {
  const std::uint32_t word = std::min(entry.erases, BlockEntry::MostErases(gc)) |
                             std::uint32_t{entry.heat} << BlockEntry::kHeatShift |
                             (entry.bad ? BlockEntry::kBadBit : 0);
  std::memcpy(&sheet[sizeof(SheetHeader) + position * sizeof word], &word, sizeof word);
}

inline BlockEntry GetBlockEntry(Bytes sheet, std::size_t position, GcPolicy gc) {
  std::uint32_t word = 0;
  std::memcpy(&word, &sheet[sizeof(SheetHeader) + position * sizeof word], sizeof word);
  const std::uint32_t count_mask = BlockEntry::MostErases(gc);
  return {word & count_mask, (word & BlockEntry::kBadBit) != 0,
          static_cast<Heat>((word & ~BlockEntry::kBadBit & ~count_mask) >> BlockEntry::kHeatShift)};
}

inline void SetBitmapBit(MutableBytes sheet, std::size_t position) {
  sheet[sizeof(SheetHeader) + position / 8] |= static_cast<std::uint8_t>(1U << (position % 8));
}

inline bool GetBitmapBit(Bytes sheet, std::size_t position) {
  return (sheet[sizeof(SheetHeader) + position / 8] & (1U << (position % 8))) != 0;
}

}  // namespace nandbed::page_ftl
