#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "config/fault.h"
#include "config/ftl_kind.h"
#include "config/profile.h"
#include "core/image/counters.h"
#include "core/image/history.h"
#include "core/image/violation.h"
#include "os/boot_id.h"

// The image file's structures, mapped as they stand. docs/internals/image-format.md draws them.
namespace nandbed {

static_assert(std::endian::native == std::endian::little, "images are mapped, and little-endian");

inline constexpr std::array<char, 8> kImageMagic{'N', 'A', 'N', 'D', 'B', 'E', 'D', '\x1A'};
inline constexpr std::uint32_t kImageVersion = 2;

// It lies within one sector of the host's disk, so nothing can tear it. The profile's text follows.
struct ImageHeader {
  std::array<char, 8> magic = kImageMagic;
  std::uint32_t version = kImageVersion;
  std::uint32_t checksum = 0;  // of the padded header and profile, with this field zero
  std::uint64_t seed = 0;
  std::uint32_t blocks = 0;  // replaces the profile's
  std::uint16_t ftl = 0;
  std::uint16_t pairs_planes = 0;  // 1 if the FTL has two blocks as one
  std::uint32_t profile_bytes = 0;
  std::uint32_t rated_cycles = 0;  // replaces the profile's
  std::uint32_t upgraded = 0;      // 1 if the regions of format 1 follow the head
  FtlKind::Name ftl_plugin{};
};
static_assert(sizeof(ImageHeader) == 64);

// Which tables hold. It too lies within one sector.
struct CommitRecord {
  BootId boot{};                  // the live tables hold only until the host starts again
  std::uint64_t checkpoint = 0;   // the number of the newest whole one
  std::uint64_t rolled_back = 0;  // 1 from a return to it until a user has been told
};
static_assert(sizeof(CommitRecord) == 32);

// What a plug-in's first mount said of its disk, which every later one must say too.
struct PluginShape {
  std::uint64_t disk_bytes = 0;
  std::uint32_t sector_bytes = 0;
  std::uint32_t blank = 0;

  friend bool operator==(const PluginShape&, const PluginShape&) = default;
};

struct ImageCounters {
  FlashCounters flash;
  HostCounters host;
  EccCounters ecc;
  ActivityCounters activity;
  LifeCounters life;
  MergeCounters merges;
  PluginShape plugin;
  std::array<std::uint64_t, 8> reserved{};
  std::array<std::uint64_t, 128> violations{};  // by Violation
};
static_assert(sizeof(ImageCounters) == 1280);
static_assert(kViolationNames.size() <= ImageCounters{}.violations.size());

// What a chip keeps through power-off, besides its pages.
struct Fuses {
  std::uint8_t otp_locked = 0;
  std::uint8_t protection_locked_down = 0;
  std::uint8_t protection_writes = 0;
  std::uint8_t ecc_scheme = 0;  // packed; not the chip's, but how its pages were last written
  std::uint32_t protected_groups = 0;
};

struct ImageState {
  static constexpr std::uint32_t kMaxFaults = 4088;

  Fuses fuses;
  std::uint64_t cut_after = 0;  // programs and erases to go; 0 if no cut is armed
  std::uint32_t power_off = 0;
  std::uint32_t fault_count = 0;
  std::uint64_t power_cuts = 0;
  // Why the disk last refused a write. An FTL that can write nothing cannot say so on flash.
  std::array<char, 96> read_only_reason{};
  std::array<Fault, kMaxFaults> faults{};
};
static_assert(sizeof(Fault) == 16 && sizeof(ImageState) == 65536);

enum class BlockHealth : std::uint8_t { kGood = 0, kFactoryBad = 1, kGrownBad = 2 };

struct BlockState {
  [[nodiscard]] FailureCause failure_cause() const {
    return health == BlockHealth::kFactoryBad ? FailureCause::kFactory : cause;
  }

  std::uint32_t erase_count = 0;
  std::uint16_t pages_reached = 0;  // one past the highest page programmed since the erase
  BlockHealth health = BlockHealth::kGood;
  FailureCause cause = FailureCause::kUnknown;  // of a grown bad block
  std::uint64_t reads = 0;                      // since the erase
};
static_assert(sizeof(BlockState) == 16);

// Room in the file for one block's page states and cells, numbered from 1.
using Slot = Id<struct SlotTag>;
inline constexpr Slot kNoSlot{0};

struct BlockPlace {
  Slot slot;                     // none while the block is erased
  std::uint16_t pages_used = 0;  // one past the highest page whose state is not all zero
  std::uint16_t reserved = 0;
  // The erase count at the last whole erase. It fixes where the block's bit errors will be.
  std::uint32_t cycle = 0;
};
static_assert(sizeof(BlockPlace) == 12);

// An erase makes all of this zero.
struct PageState {
  // A sector's kth bit error comes at a level of decay in the kth stretch of this length.
  static constexpr std::uint32_t kLevelsPerError = 64;

  // That decay has put into any one sector.
  [[nodiscard]] std::uint32_t most_errors() const {
    return DivideUp<std::uint32_t>(decay, kLevelsPerError);
  }

  // If 0 the page is erased, and its bytes in the file mean nothing.
  std::uint8_t stored = 0;
  std::uint8_t programs = 0;       // stopping at 255
  std::uint8_t firmware_mode = 0;  // it was programmed in
  std::uint8_t weak_reads = 0;     // if not 0, the read at which its contents give way
  // Parts of the page, a bit each, by how often they have been programmed.
  std::uint16_t parts_once = 0;
  std::uint16_t parts_twice = 0;
  std::uint32_t stored_minute = 0;  // on the emulated clock
  std::uint16_t decay = 0;          // the level up to which bit errors are in the cells
  Scars scars;
};
static_assert(sizeof(PageState) == 16);

}  // namespace nandbed
