#pragma once

#include <functional>
#include <optional>

#include "lab/torture/events.h"
#include "lab/torture/scenario.h"

namespace nandbed::torture {

struct Tally {
  std::uint64_t runs = 0;
  std::uint64_t requests = 0;
  std::uint64_t cuts = 0;
  std::uint64_t host_crashes = 0;
  std::uint64_t failures = 0;
  std::string refusal;  // why a plug-in does not run on the part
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

// The same arguments always give the same run. Throws InputError if the FTL cannot be put on a
// small chip of this part.
Outcome RunOne(const Target& target, Hazards allowed, std::uint64_t seed,
               const Listeners& listeners = {});

}  // namespace nandbed::torture
