#pragma once

#include <array>
#include <functional>
#include <nlohmann/json.hpp>
#include <optional>

#include "lab/wear/life.h"

namespace nandbed::lab {

struct RunOptions {
  std::optional<std::uint64_t> write_bytes;  // stop after this much
  std::optional<double> bytes_per_day;
  std::uint32_t accelerate = 1;  // or kAutoAcceleration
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
  // The device must have been opened with the options' acceleration. `workload` is any text that
  // tells this one from others.
  Meter(Device& device, RunOptions options, std::string_view workload);

  // Why the run is over; empty while it is not.
  [[nodiscard]] const std::string& stopped() const { return stopped_; }
  void Stop(const std::string& reason);
  // How much more may be written.
  [[nodiscard]] std::uint64_t allowance() const;

  // What came before only filled the disk.
  void BeginWorkload();
  // Whether the chip's life can be told from the run so far.
  [[nodiscard]] bool settled() { return life_.gauge().BytesLacking() == 0; }
  [[nodiscard]] std::optional<PaceGauge::Pace> pace() { return life_.gauge().pace(); }
  void set_bytes_per_day(double bytes) { options_.bytes_per_day = bytes; }
  void Warn(const std::string& warning) { warnings_.push_back(warning); }

  // These return whether the request was done. If `timed` is false, its latency is left out.
  bool Write(std::uint64_t offset, Bytes data, bool timed = true);
  bool Read(std::uint64_t offset, MutableBytes data, bool timed = true);
  // A read that is no part of the workload, so that its time does not count.
  bool Verify(std::uint64_t offset, MutableBytes data, bool timed);
  void Trim(Range range) {
    if (device_.takes_trims()) Judge(device_.Trim(range));
  }
  void Flush() { Judge(device_.Flush(false)); }

  // Flushes, and returns `info --json` with the results added. `run` begins their "run" object.
  [[nodiscard]] Json Finish(Json run);

 private:
  bool Judge(IoStatus status);
  [[nodiscard]] Duration Now();
  [[nodiscard]] ImageCounters Counters();
  void Sample();

  Device& device_;
  RunOptions options_;
  ImageCounters start_;
  LifeAccount life_;
  Json warnings_ = Json::array();
  Duration verifying_{};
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
