#pragma once

#include <vector>

#include "device/capture.h"

namespace nandbed::lab {

// Blocks of a disk that a filesystem takes in turn, and then again from the first.
class Ring {
 public:
  static constexpr std::uint64_t kBlockBytes = 4096;

  // Of the whole blocks in `parts`, in the order of the disk.
  explicit Ring(const std::vector<Range>& parts);

  [[nodiscard]] std::size_t size() const { return blocks_.size(); }
  // The indexes of its blocks that `range` touches.
  [[nodiscard]] std::vector<std::uint32_t> Touched(Range range) const;
  // `offset` itself, if it is not in the ring.
  [[nodiscard]] std::uint64_t Moved(std::uint64_t offset, std::uint64_t steps) const;

 private:
  static constexpr std::uint32_t kOutside = 0xFFFFFFFF;

  [[nodiscard]] std::uint32_t IndexOf(std::uint64_t block) const {
    return block < indexes_.size() ? indexes_[block] : kOutside;
  }

  std::vector<std::uint64_t> blocks_;
  std::vector<std::uint32_t> indexes_;  // into that, by block
};

}  // namespace nandbed::lab
