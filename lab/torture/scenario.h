#pragma once

#include <vector>

#include "config/random.h"
#include "device/tools/create.h"
#include "lab/torture/hazards.h"

namespace nandbed::torture {

// An FTL on a part.
struct Target {
  std::string chip;  // as the user named it
  Profile profile;
  const FtlType* ftl = nullptr;
  bool roomy = false;  // for a plug-in that refuses short blocks, or few
  std::uint32_t planes = 1;
  std::optional<GcPolicy> gc;
  // The share of runs, in an FTL with a collection policy, whose chip has the spare blocks that
  // paced collection and sorting by heat need. The same share of the rest uses hot-cold.
  std::uint32_t spacious_percent = 25;
};

// What one seed makes of a target: a small chip, and its own mix of requests and faults.
struct Scenario {
  // Something that happens once, when the run is this many thousandths done.
  struct Incident {
    std::uint32_t when = 0;
    Hazard hazard{};
  };

  CreateOptions chip;
  Hazards hazards;
  std::vector<Incident> incidents;   // the last comes first
  std::uint32_t failure_budget = 0;  // blocks that injected faults may turn bad
  bool past_ratings = false;         // ageing may destroy data
  std::uint64_t write_cache_bytes = 0;
  std::uint32_t filled_percent = 0;
  std::uint32_t hot_percent = 0;      // of the requests, which go to a sixteenth of the disk
  std::uint32_t longest_request = 0;  // in sectors
  // For each 100 writes.
  std::uint32_t reads = 0, flushes = 0, trims = 0, restarts = 0;
  // A cut comes within this many operations, or in a storm within a very few.
  std::uint32_t cut_reach = 0;
  std::uint32_t storm_percent = 0;
};

// Throws InputError if the FTL fits no small chip of this part.
Scenario DrawScenario(const Target& target, Hazards allowed, std::uint64_t seed);

std::string Describe(const Scenario& scenario);

inline bool OneIn(Random& random, std::uint32_t chances) { return random.Below(chances) == 0; }

template <typename T>
T OneOf(Random& random, std::initializer_list<T> choices) {
  return choices.begin()[random.Below(choices.size())];
}

}  // namespace nandbed::torture
