#pragma once

#include <bit>
#include <bitset>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "config/family.h"
#include "config/geometry.h"
#include "config/types.h"

namespace nandbed {

inline constexpr std::size_t kMaxProfileBytes = std::size_t{64} * 1024;
inline constexpr std::uint32_t kMaxRatedCycles = 100'000'000;

// The optional commands of a large-page part.
enum class Group {
  kCacheRead,
  kCacheProgram,
  kCopyBack,
  kTwoPlaneRead,
  kTwoPlaneWrite,
  kPlaneStatus,
  kOtpPages,
  kOnfi,
  kReprogram,
  kVolatileLock,
  kPermanentProtection,
  kOtpBlock,
  kFirmwareMode,
};

// docs/reference/profiles.md says what each is. One that a part does not state is zero, or its
// plain kin.
struct Timing {
  Duration bus_cycle{}, write_cycle{};
  Duration read{}, program{}, erase{};
  Duration reset_idle{}, reset_read{}, reset_program{}, reset_erase{};
  Duration power_up{}, first_reset{};
  Duration cache_read{}, cache_program{}, plane_switch{}, feature{}, protected_program{};
  Duration plane_read{}, copy_read{}, plane_copy_read{};
  Duration firmware_read{}, firmware_plane_read{}, firmware_program{}, firmware_erase{};
  Duration sector_read{}, sector_program{}, lock{}, suspend{}, multi_erase{}, erase_verify{};
  Duration boot_load{}, buffer_reset{}, two_burst_cycles{};
};

struct Rules {
  std::uint32_t programs_per_page = 0;  // between erases
  // 0 if the part has no such limit. On a small-page part, the sector is the main area.
  std::uint32_t programs_per_sector = 0;
  std::uint32_t subpage_bytes = 0;  // the least that Linux may write; 0 if the above decide
  bool ascending_pages = false;
  bool reset_during_reset = false;  // false: the second reset is ignored
  bool reset_first = false;
  bool read_at_power_up = false;
  bool write_protect_resets = false;  // false: lowering WP# while busy is a violation
  bool chunked_input = false;
  bool same_block_in_planes = false;
  bool plane_zero_first = false;
  std::uint32_t otp_pages = 0;
  std::uint32_t otp_row = 0;
};

struct Reliability {
  std::uint32_t good_blocks = 0;        // at least this many
  std::uint32_t good_first_blocks = 0;  // this many at the start are never factory bad
  std::uint32_t zone_blocks = 0;        // if not 0, the guarantee holds for each run of this many
  std::uint32_t rated_cycles = 0;
  std::uint32_t ecc_bits = 0;  // to be corrected in each sector
  // If not 0, a large-page part does that itself, and advises a rewrite from this many.
  std::uint32_t on_die_rewrite_bits = 0;
};

// Our assumptions on how cells fail. docs/reference/failures.md has the model.
struct Ageing {
  Duration retention{};
  std::uint32_t rated_reads = 0;  // of a block, between erases
  std::uint32_t endurance_spread_percent = 0;
  // Each cause's share of the ECC's strength, when all are at their rated values.
  std::uint32_t wear_percent = 0;
  std::uint32_t retention_percent = 0;
  std::uint32_t read_percent = 0;
};

struct Power {
  std::uint32_t supply_mv = 0;
  std::uint32_t read_ua = 0, program_ua = 0, erase_ua = 0, transfer_ua = 0, standby_ua = 0;
};

// Where the factory may mark a bad block.
struct BadMark {
  std::vector<std::uint32_t> pages;    // within the block
  std::vector<std::uint32_t> columns;  // every mark includes the first, which is in the spare
  std::uint32_t zero_bits = 1;         // a byte with fewer is no mark

  [[nodiscard]] bool IsMark(std::uint8_t byte) const {
    return static_cast<std::uint32_t>(8 - std::popcount(byte)) >= zero_bits;
  }
};

// One part number, as its datasheet describes it.
struct Profile {
  std::string name;
  std::string maker;
  std::string description;
  Family family = Family::kLargePage;
  ByteBuffer id;
  std::bitset<16> groups;
  Geometry geometry;
  std::uint32_t planes = 1;
  Timing timing;
  Timing slowest;  // the maxima, whichever `timing` holds
  Rules rules;
  Reliability reliability;
  Ageing ageing;
  Power power;
  BadMark bad_mark;
  std::string toml;  // the text that this was read from

  [[nodiscard]] const FamilyTraits& traits() const { return TraitsOf(family); }
  [[nodiscard]] bool Has(Group group) const { return groups[static_cast<std::size_t>(group)]; }
  [[nodiscard]] bool hides_parity() const { return reliability.on_die_rewrite_bits != 0; }
  // The least that Linux may write, if its ECC divides a page that far.
  [[nodiscard]] std::uint32_t subpage_bytes() const {
    if (rules.subpage_bytes != 0) return rules.subpage_bytes;
    if (traits().word_bus) return kSectorBytes;
    if (rules.programs_per_sector != 0 || rules.programs_per_page < 4) return geometry.page_bytes;
    return std::max(geometry.page_bytes / 4, std::min(geometry.page_bytes / 2, kSectorBytes));
  }
  // Of a page under BCH, which takes 13 bits for each that it corrects in a sector.
  [[nodiscard]] std::uint32_t parity_bytes() const {
    return DivideUp(13 * reliability.ecc_bits, 8U) * geometry.sectors_per_page();
  }
  // A page's cells: data, spare, and any hidden parity.
  [[nodiscard]] std::uint32_t cell_bytes() const {
    return geometry.raw_page_bytes() + (hides_parity() ? parity_bytes() : 0);
  }
};

// `origin` names the text in errors. Throws InputError with the line and the cause.
Profile ParseProfile(std::string toml, const std::string& origin);

// The same part with a smaller or larger array, and the same share of it guaranteed good.
// Throws InputError if that many blocks cannot be addressed.
Profile WithBlocks(Profile profile, std::uint32_t blocks);

// The same part with shorter blocks, in its text too.
Profile WithPagesPerBlock(const Profile& profile, std::uint32_t pages);

}  // namespace nandbed
