#include "lab/sweep/slurm.h"

#include <fcntl.h>
#include <fmt/format.h>

#include <thread>

#include "os/scratch_folder.h"

namespace nandbed::lab {
namespace {

// Task numbers must be below MaxArraySize, and a site may limit their count too.
std::size_t MostTasks() {
  std::size_t most = 1000;  // within Slurm's default
  const std::string settings = Run({"sh", "-c", "scontrol show config"}).output;  // if there is one
  for (const std::string_view name : {"MaxArraySize = ", "max_array_tasks="}) {
    if (const std::size_t at = settings.find(name); at != std::string::npos)
      most = std::min<std::size_t>(most, std::strtoul(&settings[at + name.size()], nullptr, 10));
  }
  return most;
}

std::string TextIn(const File& file) {
  return std::string(Trim(ReadTextFile(file.name(), 1 << 20)));
}

}  // namespace

void RunOnSlurm(const Sweep& sweep, const Words& command,
                const std::function<void(const std::string& job)>& submitted) {
  if (sweep.CountDone() == sweep.total()) return;
  FindProgram("sbatch");
  const std::size_t tasks = std::min(sweep.total(), MostTasks());
  Words words{"sbatch",
              "--wait",
              "--parsable",
              "--job-name=nandbed-sweep",
              "--chdir=" + std::filesystem::absolute(sweep.folder()).string(),
              "--output=slurm-%A_%a.out"};
  if (tasks != 0)
    words.push_back(fmt::format("--array=0-{}", tasks - 1));  // a site may allow no arrays
  words.push_back(fmt::format("--wrap={} --shard \"${{SLURM_ARRAY_TASK_ID:-0}}/{}\"",
                              ShellCommand(command), std::max<std::size_t>(tasks, 1)));

  StopSignals signals;
  const ScratchFolder scratch;
  const File nothing = File::Open("/dev/null", O_RDONLY);
  const File output = File::Open(scratch.path() / "output", O_WRONLY | O_CREAT);
  const File errors = File::Open(scratch.path() / "errors", O_WRONLY | O_CREAT);
  // Or sbatch would keep the id in its buffer until the job has ended.
  words.insert(words.begin(), {"stdbuf", "-oL"});
  const Child sbatch(words, {&nothing, &output, &errors, {}, true});
  std::string job;
  for (bool ended = false; !ended; std::this_thread::sleep_for(std::chrono::milliseconds(50))) {
    ended = sbatch.Ended();
    if (job.empty() && output.size() != 0) {
      job = TextIn(output);
      job = job.substr(0, job.find_first_not_of("0123456789"));
      if (!job.empty()) submitted(job);
    }
    if (!signals.Pending() || job.empty()) continue;
    const Finished cancel = Run({"scancel", job}, true);
    throw Error(
        cancel.succeeded
            ? fmt::format("interrupted, and job {} is cancelled; the same command carries on", job)
            : fmt::format("interrupted, but job {} could not be cancelled: {}", job,
                          cancel.output));
  }
  if (sweep.CountDone() == sweep.total()) return;
  throw Error(fmt::format("Slurm left {} of {} runs undone; see {}/slurm-*.out; sbatch said: {}",
                          sweep.total() - sweep.CountDone(), sweep.total(), sweep.folder().string(),
                          TextIn(errors)));
}

}  // namespace nandbed::lab
