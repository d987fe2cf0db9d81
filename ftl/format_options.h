#pragma once

#include <cstdint>
#include <optional>

#include "config/choice.h"
#include "config/units.h"

namespace nandbed {

// How garbage collection chooses its next block. The numbers are stored on flash.
enum class GcPolicy : std::uint8_t {
  kGreedy = 0,       // the fewest live pages
  kCostBenefit = 1,  // the most room won for the copying, weighted by the data's age
  kFifo = 2,         // the oldest with any room to win
  kHotCold = 3,      // as cost-benefit, with pages kept apart by how often they are written
};

inline constexpr Choices<GcPolicy, 4> kGcPolicies{{{{"cost-benefit", GcPolicy::kCostBenefit},
                                                    {"greedy", GcPolicy::kGreedy},
                                                    {"fifo", GcPolicy::kFifo},
                                                    {"hot-cold", GcPolicy::kHotCold}}}};
inline constexpr GcPolicy kDefaultGcPolicy = GcPolicy::kHotCold;

inline constexpr std::uint32_t kDefaultLogBlocks = 4;

// Throws InputError.
inline std::uint32_t ParsePlanes(std::string_view text) {
  constexpr Choices<std::uint32_t, 2> kPlanes{{{{"1", 1}, {"2", 2}}}};
  return kPlanes.Parse(text);
}

// What a user may choose when a chip is formatted. The FTL decides what is left unset.
struct FormatOptions {
  std::optional<std::uint64_t> capacity;
  std::optional<Percent> spare;  // of the guaranteed good blocks, in place of a capacity
  std::optional<GcPolicy> gc;
  std::optional<std::uint32_t> log_blocks;
  std::uint32_t planes = 1;  // that the driver works at once
};

}  // namespace nandbed
