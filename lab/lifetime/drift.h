#pragma once

#include "lab/crash/recording.h"

namespace nandbed::lab {

// Many filesystems put each short-lived block in a new place. Without trims, the FTL then comes to
// take all the free space for data, which a recording that is repeated in place would never show.
// This moves such writes on through the free space from one pass to the next.
class Drift {
 public:
  // After the workload, `requests` must trim all the free space.
  explicit Drift(const std::vector<Recording::Request>& requests);

  [[nodiscard]] bool knows_free_space() const { return !free_.empty(); }
  // 0 if the filesystem reuses its blocks, or trims them.
  [[nodiscard]] std::uint64_t bytes_per_pass() const { return step_ * kBlockBytes; }

  // Where the start of `range` goes in that pass, and how much of the range follows it there.
  [[nodiscard]] Range Place(Range range, std::uint64_t pass) const;

 private:
  static constexpr std::uint64_t kBlockBytes = 4096;
  static constexpr std::uint32_t kInUse = 0xFFFFFFFF;

  void ListFreeBlocks(const std::vector<Recording::Request>& requests);
  [[nodiscard]] std::uint32_t IndexOf(std::uint64_t block) const {
    return block < indexes_.size() ? indexes_[block] : kInUse;
  }
  [[nodiscard]] std::uint64_t Moved(std::uint64_t offset, std::uint64_t pass) const;

  std::vector<std::uint64_t> free_;
  std::vector<std::uint32_t> indexes_;  // into that, by block
  std::uint64_t step_ = 0;
};

}  // namespace nandbed::lab
