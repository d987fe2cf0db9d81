#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "config/choice.h"
#include "config/geometry.h"
#include "config/types.h"

namespace nandbed {

inline constexpr std::size_t kMaxProfileBytes = std::size_t{64} * 1024;

// Which state machine, and so which driver, a part needs.
enum class Family { kLargePage };
inline constexpr Choices<Family, 1> kFamilies{{{{"large-page", Family::kLargePage}}}};

struct Timing {
  Duration bus_cycle{};
  Duration read{};
  Duration program{};
  Duration erase{};
  // How long a reset takes, by what it interrupts.
  Duration reset_idle{};
  Duration reset_read{};
  Duration reset_program{};
  Duration reset_erase{};
};

struct Rules {
  std::uint32_t programs_per_page = 0;  // between erases
  bool ascending_pages = false;
  bool reset_during_reset = false;  // false: the second reset is ignored
};

struct Reliability {
  std::uint32_t good_blocks = 0;        // at least this many
  std::uint32_t good_first_blocks = 0;  // this many at the start are never factory bad
  std::uint32_t rated_cycles = 0;
  std::uint32_t ecc_bits = 0;  // what the host must correct in each sector
};

// Where the factory may mark a bad block.
struct BadMark {
  std::vector<std::uint32_t> pages;    // within the block
  std::vector<std::uint32_t> columns;  // every mark includes the first, which is in the spare
};

// One part number, as its datasheet describes it.
struct Profile {
  std::string name;
  std::string description;
  Family family = Family::kLargePage;
  ByteBuffer id;
  Geometry geometry;
  Timing timing;
  Rules rules;
  Reliability reliability;
  BadMark bad_mark;
  std::string toml;  // the text that this was read from
};

// `origin` names the text in errors. Throws InputError with the line and the cause.
Profile ParseProfile(std::string toml, const std::string& origin);

// The same part with a smaller or larger array, and the same share of it guaranteed good.
// Throws InputError if that many blocks cannot be addressed.
Profile WithBlocks(Profile profile, std::uint32_t blocks);

}  // namespace nandbed
