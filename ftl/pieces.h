#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "config/geometry.h"
#include "ftl/ftl.h"

// Requests cut into an FTL's units, which are pages or blocks of up to 32 sectors.
namespace nandbed {

// Some of a unit's sectors, one bit each.
using SectorSet = std::uint32_t;
inline constexpr SectorSet kNoSectors = 0;

// The sectors from `first` up to, but without, `end`.
constexpr SectorSet Sectors(SectorId first, SectorId end) {
  if (end <= first) return kNoSectors;
  return static_cast<SectorSet>((std::uint64_t{1} << end.value) -
                                (std::uint64_t{1} << first.value));
}

// The part of a request that lies in one unit.
struct Piece {
  [[nodiscard]] SectorSet touched() const {
    return Sectors(SectorAt(start), SectorAt(start + length - 1) + 1);
  }
  [[nodiscard]] SectorSet covered() const {
    return Sectors(SectorAt(start + kSectorBytes - 1), SectorAt(start + length));
  }

  static SectorId SectorAt(std::size_t byte) {
    return SectorId(static_cast<std::uint32_t>(byte / kSectorBytes));
  }

  std::uint32_t unit = 0;
  std::size_t start = 0;  // within the unit
  std::size_t length = 0;
  std::size_t before = 0;  // bytes of the request
};

// Stops at the first piece for which `action` does not return kOk.
template <typename Action>
IoStatus ForEachPiece(Range range, std::size_t unit_bytes, Action action) {
  Piece piece{static_cast<std::uint32_t>(range.offset / unit_bytes), range.offset % unit_bytes};
  for (; piece.before < range.length; piece.before += piece.length) {
    piece.length = std::min(unit_bytes - piece.start, range.length - piece.before);
    if (const IoStatus status = action(piece); status != IoStatus::kOk) return status;
    ++piece.unit;
    piece.start = 0;
  }
  return IoStatus::kOk;
}

template <typename Predicate>
Extent ExtentOf(Range range, std::size_t unit_bytes, Predicate is_stored) {
  Extent extent;
  (void)ForEachPiece(range, unit_bytes, [&](const Piece& piece) {
    const bool stored = is_stored(piece);
    if (piece.before != 0 && stored != extent.stored) return IoStatus::kOutOfRange;
    extent = {piece.before + piece.length, stored};
    return IoStatus::kOk;
  });
  return extent;
}

// Adds a line to `problems` for each run of sectors that `read`, given each unit, returns as lost.
template <typename Reader>
void ListUnreadable(std::uint64_t disk_bytes, std::size_t unit_bytes,
                    std::vector<std::string>& problems, Reader read) {
  std::vector<Range> runs;
  (void)ForEachPiece({0, disk_bytes}, unit_bytes, [&](const Piece& piece) {
    for (SectorSet lost = read(piece) & piece.touched(); lost != kNoSectors; lost &= lost - 1) {
      const std::uint64_t offset =
          piece.before + kSectorBytes * static_cast<std::uint64_t>(std::countr_zero(lost));
      if (runs.empty() || runs.back().end() != offset) runs.push_back({offset, 0});
      runs.back().length += kSectorBytes;
    }
    return IoStatus::kOk;
  });
  for (const Range& run : runs) {
    problems.push_back(
        fmt::format("{} bytes at disk offset {} are unreadable", run.length, run.offset));
  }
}

}  // namespace nandbed
