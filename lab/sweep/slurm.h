#pragma once

#include "lab/sweep/sweep.h"
#include "os/process.h"

namespace nandbed::lab {

// Does the runs that are left as a Slurm job array, and waits for it. Each task runs `command` with
// a --shard of its own, and leaves its output in the sweep's folder. Throws Error if a run is left
// undone, or if a signal says to stop, which cancels the job. sbatch takes its other options, such
// as the partition, from its SBATCH_* variables.
void RunOnSlurm(const Sweep& sweep, const Words& command,
                const std::function<void(const std::string& job)>& submitted);

}  // namespace nandbed::lab
