#pragma once

#include <functional>
#include <optional>

#include "lab/torture/scenario.h"

namespace nandbed::torture {

struct Tally {
  std::uint64_t runs = 0;
  std::uint64_t requests = 0;
  std::uint64_t cuts = 0;
  std::uint64_t host_crashes = 0;
  std::uint64_t failures = 0;
};

struct Failure {
  std::string finding;
  std::string scenario;
  std::vector<std::string> last_events;
};

struct Outcome {
  Tally tally;
  std::optional<Failure> failure;
};

// The same arguments always give the same run. `listener`, if set, hears all that happens in it.
// Throws InputError if the FTL cannot be put on a small chip of this part.
Outcome RunOne(const Target& target, Hazards allowed, std::uint64_t seed,
               const std::function<void(const std::string&)>& listener = {});

}  // namespace nandbed::torture
