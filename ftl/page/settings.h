#pragma once

#include <cstdint>

#include "config/choice.h"

namespace nandbed::page_ftl {

// How collection chooses its next block. The numbers are stored on flash.
enum class GcPolicy : std::uint8_t {
  kGreedy = 0,       // the fewest live pages
  kCostBenefit = 1,  // the most room won for the copying, weighted by the data's age
  kFifo = 2,         // the oldest with any room to win
};

inline constexpr Choices<GcPolicy, 3> kGcPolicies{{{{"cost-benefit", GcPolicy::kCostBenefit},
                                                    {"greedy", GcPolicy::kGreedy},
                                                    {"fifo", GcPolicy::kFifo}}}};

// Chosen when the chip is formatted, and kept on it.
struct Settings {
  std::uint64_t disk_bytes = 0;
  GcPolicy gc = GcPolicy::kCostBenefit;
};

}  // namespace nandbed::page_ftl
