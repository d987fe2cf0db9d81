#pragma once

#include <cstdint>

#include "device/device.h"

namespace nandbed::mtd {

// Plays the module's batches of steps on a device's chip. module/protocol.h has the format.
class Wire {
 public:
  // With `realtime`, a batch takes as long as it does on the emulated clock.
  Wire(Device& device, bool realtime);

  // Returns the answer, which lasts until the next call. Throws Error if the batch is malformed.
  [[nodiscard]] Bytes Play(Bytes batch);

 private:
  // Takes one step from the front of `batch`.
  void Step(Chip& chip, Bytes& batch);
  MutableBytes Extend(std::size_t bytes);
  [[nodiscard]] std::uint64_t power_cuts() const { return array_.image().state().power_cuts; }

  Device& device_;
  Array& array_;  // only under the device's lock
  bool realtime_;
  std::chrono::steady_clock::time_point busy_until_;
  std::uint64_t known_cuts_;  // those that the module has been told of
  ByteBuffer answer_;
};

}  // namespace nandbed::mtd
