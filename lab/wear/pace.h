#pragma once

#include <optional>
#include <vector>

#include "device/device.h"

namespace nandbed::lab {

// How fast a run wears the chip, once garbage collection has settled.
class PaceGauge {
 public:
  struct Pace {
    double bytes_per_erase = 0;
    double hastening = 1;        // all erases, over those that true wear would cause
    std::vector<double> shares;  // of the erases, by pool
  };

  explicit PaceGauge(Device& device);

  void NoteWrite(Range range);
  // The disk has been filled, and the workload begins.
  void Restart();
  // Now and then. After a block has worn out, the pace is no longer that of most of the life.
  void Sample(std::uint64_t written);

  // Over the later half of the run. Nothing if that has no erase.
  [[nodiscard]] std::optional<Pace> pace() const;
  // A guess at how much more must be written before the pace can be trusted; 0 if it can.
  [[nodiscard]] std::uint64_t BytesLacking() const;

 private:
  struct Reading {
    double bytes = 0;
    double erases = 0;  // without the surplus
    double surplus = 0;
    double first_bytes = 0;      // that were the first to their place
    std::vector<double> cycles;  // by pool
  };

  [[nodiscard]] const Reading& At(double share) const;
  [[nodiscard]] double CountErases();
  [[nodiscard]] std::vector<double> CyclesByPool();

  Device& device_;
  WearOutlook outlook_;
  std::uint64_t erases_before_;
  std::vector<bool> touched_;  // by unit of the disk
  double first_bytes_ = 0;
  std::vector<Reading> readings_;
};

// The bytes that the disk will still take at that pace, until so many blocks have worn out that it
// turns read-only. Nothing if the FTL does not say when that is, or levels wear too loosely.
std::optional<double> ForecastBytes(Device& device, const PaceGauge::Pace& pace,
                                    std::uint32_t accelerate);

}  // namespace nandbed::lab
