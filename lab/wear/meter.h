#pragma once

#include <array>
#include <functional>
#include <nlohmann/json.hpp>
#include <optional>

#include "device/device.h"

namespace nandbed::lab {

using Json = nlohmann::ordered_json;

struct RunOptions {
  std::optional<std::uint64_t> write_bytes;  // stop after this much
  std::optional<std::uint64_t> bytes_per_day;
  std::uint32_t accelerate = 1;
  // Called now and then with a line of progress. Returns false to stop the run.
  std::function<bool(const std::function<std::string()>& describe)> keep_going = [](const auto&) {
    return true;
  };
};

// Emulated times, to within 1/32 of each.
class Latencies {
 public:
  void Add(Duration time);
  [[nodiscard]] Json Describe() const;

 private:
  std::array<std::uint64_t, 64 * 32> counts_{};
  std::uint64_t total_ = 0;
  Duration longest_{};
};

// Sends a run's requests to a device and keeps its results. docs/reference/lab.md has the keys.
class Meter {
 public:
  // The device must have been opened with the options' acceleration.
  Meter(Device& device, RunOptions options);

  // Why the run is over; empty while it is not.
  [[nodiscard]] const std::string& stopped() const { return stopped_; }
  void Stop(const std::string& reason);
  // How much more may be written.
  [[nodiscard]] std::uint64_t allowance() const;

  // These return whether the request was done. If `timed` is false, its latency is left out.
  bool Write(std::uint64_t offset, Bytes data, bool timed = true);
  bool Read(std::uint64_t offset, MutableBytes data, bool timed = true);
  void Trim(Range range) { Judge(device_.Trim(range)); }
  void Flush() { Judge(device_.Flush(false)); }

  // Flushes, and returns `info --json` with the results added. `run` begins their "run" object.
  [[nodiscard]] Json Finish(Json run);

 private:
  bool Judge(IoStatus status);
  [[nodiscard]] Duration Now();
  [[nodiscard]] ImageCounters Counters();
  [[nodiscard]] std::uint64_t EstimatedBytes(const ImageCounters& now) const;
  void NoteMilestones();
  void Sample();
  [[nodiscard]] Json DescribeLife(const Json& info);

  Device& device_;
  RunOptions options_;
  ImageCounters start_;
  // The first passes over a new chip amplify less than the rest of its life will.
  std::optional<ImageCounters> warm_;
  std::uint64_t written_ = 0;
  std::uint64_t requests_ = 0;
  std::uint64_t unreadable_ = 0;
  std::string stopped_;
  Latencies write_times_;
  Latencies read_times_;
  std::vector<Json> series_;
  std::uint64_t sample_bytes_;
  std::uint64_t next_sample_ = 0;
};

// Whether the run found wrong or unreadable data, or lost its power.
bool Failed(const Json& results);

}  // namespace nandbed::lab
