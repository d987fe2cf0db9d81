#pragma once

#include <nlohmann/json.hpp>

#include "lab/wear/pace.h"

namespace nandbed::lab {

using Json = nlohmann::ordered_json;

// `--accelerate auto`, until the chip is known.
inline constexpr std::uint32_t kAutoAcceleration = 0;
// A number, or "auto". Throws InputError.
std::uint32_t ParseAccelerationOrAuto(std::string_view text);
std::uint32_t AccelerationFor(const ImageSpec& spec, std::uint32_t wanted);

// Keeps the image's account of a chip's life through a run, and says how long that life is.
// docs/reference/lab.md has the method.
class LifeAccount {
 public:
  // `workload` is any text that tells this workload from others.
  LifeAccount(Device& device, std::uint32_t accelerate, std::string_view workload);

  [[nodiscard]] PaceGauge& gauge() { return gauge_; }

  // After each write, and before each sample.
  void NoteFirstFailure();
  // Returns the bytes of the chip's whole life so far, the skipped ones included.
  std::uint64_t Sample();

  // The results' "life". It adds to `warnings`.
  [[nodiscard]] Json Describe(std::optional<double> bytes_per_day, Json& warnings);

 private:
  [[nodiscard]] ImageCounters Counters();
  [[nodiscard]] Json DescribeEnd(Json& warnings);
  void AddYears(Json& life, double bytes_per_day, Json& warnings) const;

  Device& device_;
  std::uint32_t accelerate_;
  ImageCounters start_;
  PaceGauge gauge_;
  bool dead_before_ = false;  // of another workload
  // Once a block has worn out: the bytes then written, and those then skipped in this run.
  std::optional<std::pair<std::uint64_t, double>> at_first_failure_;
  std::size_t worn_blocks_;
};

}  // namespace nandbed::lab
