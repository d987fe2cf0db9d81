#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "config/choice.h"
#include "config/geometry.h"
#include "core/counters.h"
#include "core/violation.h"

// The image file's structures, mapped as they stand. docs/image-format.md draws them.
namespace nandbed {

static_assert(std::endian::native == std::endian::little, "images are mapped, and little-endian");

inline constexpr std::array<char, 8> kImageMagic{'N', 'A', 'N', 'D', 'B', 'E', 'D', '\x1A'};
inline constexpr std::uint32_t kImageVersion = 1;

// What the chip was formatted with.
enum class FtlKind : std::uint32_t { kNone = 0, kPage = 1 };
inline constexpr Choices<FtlKind, 2> kFtlKinds{
    {{{"page", FtlKind::kPage}, {"none", FtlKind::kNone}}}};

// Written once, so no interruption can tear it. The profile's text follows.
struct ImageHeader {
  std::array<char, 8> magic = kImageMagic;
  std::uint32_t version = kImageVersion;
  std::uint32_t checksum = 0;  // of the padded header and profile, with this field zero
  std::uint64_t seed = 0;
  std::uint32_t blocks = 0;  // replaces the profile's
  FtlKind ftl = FtlKind::kNone;
  std::uint32_t profile_bytes = 0;
  std::array<std::uint8_t, 28> reserved{};
};
static_assert(sizeof(ImageHeader) == 64);

struct ImageCounters {
  FlashCounters flash;
  HostCounters host;
  EccCounters ecc;
  std::array<std::uint64_t, 22> reserved{};
  std::array<std::uint64_t, 128> violations{};  // by Violation
};
static_assert(sizeof(ImageCounters) == 1280);
static_assert(kViolationNames.size() <= ImageCounters{}.violations.size());

enum class BlockHealth : std::uint8_t { kGood = 0, kFactoryBad = 1, kGrownBad = 2 };

struct BlockState {
  std::uint32_t erase_count = 0;
  std::uint16_t pages_reached = 0;  // one past the highest page programmed since the erase
  BlockHealth health = BlockHealth::kGood;
  std::array<std::uint8_t, 9> reserved{};
};
static_assert(sizeof(BlockState) == 16);

struct PageState {
  // If 0 the page is erased, and its bytes in the file mean nothing. So a file of zeros is a
  // blank chip, and an erase touches no cell.
  std::uint8_t stored = 0;
  std::uint8_t programs = 0;  // since the erase, stopping at 255
};
static_assert(sizeof(PageState) == 2);

// Where each region starts.
struct ImageLayout {
  static constexpr std::uint64_t Align(std::uint64_t bytes) {
    return DivideUp<std::uint64_t>(bytes, 4096) * 4096;
  }
  static constexpr std::uint64_t HeadBytes(std::uint32_t profile_bytes) {
    return Align(sizeof(ImageHeader) + profile_bytes);
  }

  ImageLayout(const Geometry& geometry, std::uint32_t profile_bytes)
      : counters(HeadBytes(profile_bytes)),
        blocks(counters + Align(sizeof(ImageCounters))),
        pages(blocks + Align(sizeof(BlockState) * geometry.blocks)),
        cells(pages + Align(sizeof(PageState) * geometry.pages())),
        end(cells + std::uint64_t{geometry.raw_page_bytes()} * geometry.pages()) {}

  std::uint64_t counters;
  std::uint64_t blocks;
  std::uint64_t pages;
  std::uint64_t cells;
  std::uint64_t end;
};

}  // namespace nandbed
