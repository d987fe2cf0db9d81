#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "config/random.h"
#include "config/units.h"

namespace nandbed::lab {

struct WorkloadSpec {
  enum class Kind { kUniform, kSequential, kHotCold, kZipf };

  std::string name = "uniform";
  Kind kind = Kind::kUniform;
  Percent hot_writes;
  Percent hot_data;
  double exponent = 0;
};

// "uniform", "sequential", "hotcold:80/20" or "zipf:1.1". Throws InputError.
WorkloadSpec ParseWorkload(std::string_view text);

// Chooses which of so many equal pieces of the disk to write next.
class Workload {
 public:
  // `written` is how many pieces earlier runs wrote, so that this one carries on from them.
  Workload(WorkloadSpec spec, std::uint64_t pieces, std::uint64_t seed, std::uint64_t written);

  [[nodiscard]] std::uint64_t Next();

 private:
  WorkloadSpec spec_;
  std::uint64_t pieces_;
  Random random_;
  std::uint64_t position_;
  std::uint64_t hot_pieces_;
  std::vector<double> cumulative_;  // Zipf's weights, by rank
};

}  // namespace nandbed::lab
