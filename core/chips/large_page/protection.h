#pragma once

#include <cstdint>
#include <utility>

#include "core/image/image_format.h"

namespace nandbed::large_page {

// What keeps a block from changing: the WP# pin, one volatile range, and permanent groups.
class Protection {
 public:
  explicit Protection(Fuses& fuses) : fuses_(fuses) {}

  // A program or an erase needs WP# high from its setup command on.
  void BeginSetup() { write_enabled_ = pin_high_; }
  [[nodiscard]] bool write_enabled() const { return write_enabled_; }
  [[nodiscard]] bool pin_rose_too_late() const { return pin_high_ && !write_enabled_; }
  void OnWriteProtectPin(bool high) {
    pin_high_ = high;
    if (high) return;
    write_enabled_ = false;
    if (std::exchange(frozen_, false)) LockAll();
  }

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
  void Freeze() { frozen_ |= pin_high_; }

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
  bool pin_high_ = true;
  bool write_enabled_ = false;
};

}  // namespace nandbed::large_page
