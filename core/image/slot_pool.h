#pragma once

#include <deque>
#include <vector>

#include "core/image/checkpoints.h"

namespace nandbed {

// The slots that no block has, and each slot's room on the host's disk. A store to a mapped hole
// cannot report a full disk, so room is reserved first. Calls throw HostFullError.
class SlotPool {
 public:
  // `used` says of each slot that the file has whether the live tables or the checkpoint name it.
  enum class Use : std::uint8_t { kFree, kCheckpointOnly, kLive };
  SlotPool(const File& file, const ImageLayout& layout, bool writable, Checkpoints& checkpoints,
           const std::vector<Use>& used);

  // With room for its page states.
  [[nodiscard]] Slot Take();
  // One that the newest checkpoint names is kept until a later one is committed.
  void Release(Slot slot, bool in_checkpoint);

  [[nodiscard]] bool FileIsWhole() const {
    return !writable_ || file_.size() == layout_.SizeWith(count_);
  }

  [[nodiscard]] bool HasRoom(Slot slot) const { return room_[slot] == kWhole; }
  // For one page's cells. A slot that gets more than a few is given room for all, and so
  // is each that is taken after it.
  void Reserve(Slot slot, std::uint32_t index);

 private:
  static constexpr std::uint8_t kWhole = 0xFF;

  void Reclaim();
  [[nodiscard]] Slot TakeFree();
  // Adds free slots until there are `count` in all.
  void Grow(std::uint32_t count);
  void ReserveWhole(Slot slot);
  void ReserveRun(Slot first, Slot last);

  const File& file_;
  const ImageLayout& layout_;
  bool writable_;
  Checkpoints& checkpoints_;
  std::uint32_t count_;
  std::vector<Slot> free_;  // the last one first, since the processor's caches may still hold it
  std::deque<std::pair<Slot, std::uint64_t>> kept_;  // with the last checkpoint that names it
  IdTable<Slot, std::uint8_t> room_;                 // single pages so far, or kWhole
  std::pair<Slot, std::uint32_t> last_reserved_;
  std::uint32_t whole_slots_ = 0;  // reserved in this run
};

}  // namespace nandbed
