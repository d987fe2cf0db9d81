#pragma once

#include <cstdint>

#include "core/image_format.h"

namespace nandbed {

// A large-page part's two kinds of block protection: one volatile range, and permanent groups.
class BlockLocks {
 public:
  explicit BlockLocks(Fuses& fuses) : fuses_(fuses) {}

  [[nodiscard]] bool Protects(BlockId block) const { return !Unlocked(block) || Permanent(block); }

  // The Block Lock Status Register.
  [[nodiscard]] std::uint8_t StatusOf(BlockId block) const {
    return static_cast<std::uint8_t>((frozen_ ? 0x01 : 0x02) | (Unlocked(block) ? 0x04 : 0) |
                                     (Permanent(block) ? 0 : 0x08) |
                                     (fuses_.protection_locked_down != 0 ? 0x10 : 0));
  }

  // Unlocks the blocks from `first` to `last`, or those outside, and locks the others.
  void Unlock(BlockId first, BlockId last, bool outside) {
    if (!frozen_) range_ = {first, last, outside};
  }
  void LockAll() { Unlock(BlockId(1), BlockId(0), false); }
  void Freeze() { frozen_ = true; }
  void OnWriteProtect() {
    if (std::exchange(frozen_, false)) LockAll();
  }

  // Returns false if no more can be protected.
  bool ProtectForGood(std::uint32_t group, bool lock_down) {
    if (fuses_.protection_locked_down != 0 || fuses_.protection_writes >= kGroups) return false;
    ++fuses_.protection_writes;
    fuses_.protected_groups |= 1U << group;
    fuses_.protection_locked_down = lock_down ? 1 : 0;
    return true;
  }

  static constexpr std::uint32_t kGroups = 16;

 private:
  static constexpr std::uint32_t kBlocksPerGroup = 4;

  struct Range {
    BlockId first;
    BlockId last;
    bool outside;
  };

  [[nodiscard]] bool Unlocked(BlockId block) const {
    return (block >= range_.first && block <= range_.last) != range_.outside;
  }
  [[nodiscard]] bool Permanent(BlockId block) const {
    const std::uint32_t group = block.value / kBlocksPerGroup;
    return group < kGroups && (fuses_.protected_groups >> group & 1) != 0;
  }

  Fuses& fuses_;
  Range range_{BlockId(1), BlockId(0), true};  // all that is outside nothing
  bool frozen_ = false;
};

}  // namespace nandbed
