#pragma once

#include "lab/torture/run.h"

namespace nandbed::torture {

// Each FTL on each built-in part that it runs on, or only those that are named. Throws InputError.
std::vector<Target> ChooseTargets(const std::optional<std::string>& chip,
                                  std::optional<FtlKind> ftl);

// Gives each target these options, and leaves out those that cannot take them. Throws InputError if
// none is left.
void Narrow(std::vector<Target>& targets, std::uint32_t planes, std::optional<GcPolicy> gc);

struct Campaign {
  std::vector<Target> targets;  // which take the seeds in turn
  Hazards hazards = Hazards::All();
  std::uint64_t first_seed = 1;
  std::uint64_t runs = 0;
  unsigned threads = 1;

  // These are called one at a time. The first is asked before each run.
  std::function<bool(const Tally& so_far)> keep_going = [](const Tally&) { return true; };
  std::function<void(const Target&, std::uint64_t seed, const Failure&)> on_failure;
  // Hears all that happens, from any thread.
  std::function<void(const std::string&)> listener;
};

// Returns a tally for each target. Throws InputError.
std::vector<Tally> Torture(const Campaign& campaign);

}  // namespace nandbed::torture
