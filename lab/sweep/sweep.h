#pragma once

#include <filesystem>
#include <functional>

#include "lab/sweep/plan.h"

namespace nandbed::lab {

// The columns of a sweep's table, and where a run's results have them.
inline constexpr auto kSweepColumns = std::to_array<std::pair<const char*, const char*>>({
    {"disk_bytes", "/disk_bytes"},
    {"stopped", "/run/stopped"},
    {"written_bytes", "/run/written_bytes"},
    {"write_amplification", "/run/write_amplification"},
    {"erase_min", "/erase_count/min"},
    {"erase_mean", "/erase_count/mean"},
    {"erase_max", "/erase_count/max"},
    {"corrected_bits", "/ecc/corrected_bits"},
    {"uncorrectable", "/ecc/uncorrectable"},
    {"first_worn_bytes", "/life/first_worn_block/bytes"},
    {"first_worn_basis", "/life/first_worn_block/basis"},
    {"life_bytes", "/life/end/bytes"},
    {"life_basis", "/life/end/basis"},
    {"years", "/life/years"},
    {"written_bytes_per_second", "/run/written_bytes_per_second"},
    {"write_p50_ns", "/run/write_latency_ns/p50"},
    {"write_p99_ns", "/run/write_latency_ns/p99"},
    {"energy_joules", "/run/energy_joules"},
});

// A plan's runs, and a folder with a file of results for each that is done. Any number of
// processes, on any machines that share the folder, can each run a shard of them.
class Sweep {
 public:
  // Of `count` equal parts, from 0.
  struct Shard {
    std::size_t index = 0;
    std::size_t count = 1;
  };

  // Throws InputError.
  Sweep(const std::filesystem::path& plan, std::filesystem::path folder);

  [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }
  [[nodiscard]] std::size_t total() const { return jobs_.size(); }
  [[nodiscard]] std::size_t CountDone() const;

  // Renames the results whose life an earlier release has estimated, so that they are done again.
  // Returns how many.
  [[nodiscard]] std::size_t SetOutdatedAside() const;

  // Does the shard's runs that are not done, each on a chip in memory. `keep_going` is called now
  // and then, by one thread at a time; if it returns false, unfinished runs are dropped. So is
  // `finished`, with each new row.
  void Run(Shard shard, unsigned threads, const std::function<bool()>& keep_going,
           const std::function<void(const Json&)>& finished) const;

  // A row for each run, in the plan's order. All must be done.
  [[nodiscard]] Json Merge() const;

 private:
  [[nodiscard]] std::filesystem::path PathOf(const Job& job) const {
    return folder_ / (job.name + ".json");
  }

  std::vector<Job> jobs_;
  std::filesystem::path folder_;
};

}  // namespace nandbed::lab
