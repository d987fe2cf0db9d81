#include "lab/sweep/slurm.h"

#include <fmt/format.h>

namespace nandbed::lab {

void RunOnSlurm(const Sweep& sweep, const Words& command) {
  constexpr std::size_t kMostTasks = 1000;  // within Slurm's default MaxArraySize
  if (sweep.CountDone() == sweep.total()) return;
  const std::size_t tasks = std::min(sweep.total(), kMostTasks);
  const Finished sbatch = Run(
      {"sbatch", "--wait", "--job-name=nandbed-sweep", fmt::format("--array=0-{}", tasks - 1),
       "--chdir=" + std::filesystem::absolute(sweep.folder()).string(), "--output=slurm-%A_%a.out",
       fmt::format("--wrap={} --shard \"$SLURM_ARRAY_TASK_ID/{}\"", ShellCommand(command), tasks)});
  if (sweep.CountDone() == sweep.total()) return;
  throw Error(fmt::format("Slurm left {} of {} runs undone; see {}/slurm-*.out; sbatch said: {}",
                          sweep.total() - sweep.CountDone(), sweep.total(), sweep.folder().string(),
                          sbatch.output));
}

}  // namespace nandbed::lab
