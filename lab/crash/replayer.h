#pragma once

#include <memory>

#include "device/device.h"
#include "lab/crash/points.h"
#include "lab/crash/recording.h"

namespace nandbed::lab {

// The chip after a replay, in memory.
struct Replayed {
  std::unique_ptr<Device> device;
  std::size_t marks = 0;              // made before the cut
  std::uint64_t unflushed_bytes = 0;  // written since the last flush
  std::uint64_t lost_bytes = 0;       // of those, still in the cache
  bool in_superblock = false;         // of btrfs, is where the cut fell
};

// Plays a recording into copies of its image. The same cut always gives the same chip. Threads may
// share it. Calls throw Error if the disk refuses a request that it took when it was recorded.
class Replayer {
 public:
  Replayer(const Recording& recording, const CutSettings& settings);

  [[nodiscard]] const Landmarks& landmarks() const { return landmarks_; }

  // With the power cut in that operation, or with no cut if it is 0. A superblock that is spared
  // stays as it was, where the cut could have split it.
  [[nodiscard]] Replayed Play(std::uint64_t operation, bool spare_superblocks) const;

 private:
  const Recording& recording_;
  const CutSettings& settings_;
  Landmarks landmarks_;
  std::vector<std::uint64_t> batch_starts_;  // the first operation of each emptying of the cache
};

}  // namespace nandbed::lab
