#pragma once

#include <array>

#include "ftl/page/sketch.h"

// The bytes of a seal: this header, and a sketch of the map. docs/internals/page-ftl-format.md
// draws them.
namespace nandbed::page_ftl {

struct SealHeader {
  // FFh first, as in a sheet.
  std::array<char, 8> magic{'\xFF', 'N', 'B', 'E', 'D', 'M', 'A', 'P'};
  std::uint64_t unattributed_pages = 0;
  // The next page of each open block, or FFFFFFFFh.
  std::array<PageId, 2> open{};
  // Pages that are lost and have no record that says so. Only the sketch remembers them.
  std::uint32_t unrecorded_losses = 0;
  std::array<std::uint8_t, 4> reserved{};
};
static_assert(sizeof(SealHeader) == 32);

inline std::size_t SketchBytes(const Geometry& geometry) {
  return std::min(geometry.page_bytes, 2048U) - sizeof(SealHeader);
}

}  // namespace nandbed::page_ftl
