#pragma once

#include "lab/crash/recorder.h"
#include "lab/lifetime/drift.h"

namespace nandbed::lab {

// The ways in which repeating that run, which wrote `disk_bytes` and stands for `seconds`, may
// differ from a real life.
std::vector<std::string> Caveats(const Recorded& recorded, const Drift& drift,
                                 std::uint64_t disk_bytes, double seconds);

}  // namespace nandbed::lab
