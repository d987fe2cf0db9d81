#pragma once

#include "lab/wear/meter.h"
#include "lab/wear/workload.h"

namespace nandbed::lab {

struct EndureOptions {
  WorkloadSpec workload;
  std::optional<std::uint64_t> io_bytes;  // by default, a flash page
  Percent fill{Percent::kWhole};          // of the disk, from its start
  RunOptions run;
};

// Throws InputError for options that do not fit the disk.
void RequireFit(Device& device, const EndureOptions& options);

// Fills that part of the disk, and then overwrites it as the workload says, reading some of it back
// on the way and all of it at the end. Each sector says what it should hold, so a later run carries
// on with no state but the image. It calls RequireFit first.
Json Endure(Device& device, const EndureOptions& options);

}  // namespace nandbed::lab
