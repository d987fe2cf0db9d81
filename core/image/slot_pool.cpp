#include "core/image/slot_pool.h"

namespace nandbed {
namespace {

// A bad-block mark, or UBI's two headers, should not cost a whole block.
constexpr std::uint8_t kSinglePages = 3;

// Room is reserved ahead by this share of what this run has used, so that few writes wait for it.
constexpr std::uint32_t kGrowthDivisor = 8;
constexpr std::uint64_t kMostGrowthBytes = std::uint64_t{32} << 20;

}  // namespace

SlotPool::SlotPool(const File& file, const ImageLayout& layout, bool writable,
                   Checkpoints& checkpoints, const std::vector<Use>& used)
    : file_(file),
      layout_(layout),
      writable_(writable),
      checkpoints_(checkpoints),
      count_(static_cast<std::uint32_t>(used.size())),
      room_(layout.most_slots() + 1, writable ? 0 : kWhole) {
  const bool holes = writable && file.HasHoles();
  for (Slot slot(count_); slot != kNoSlot; --slot.value) {
    if (!holes) room_[slot] = kWhole;
    if (used[slot.value - 1] != Use::kLive) Release(slot, used[slot.value - 1] != Use::kFree);
  }
}

Slot SlotPool::Take() {
  Reclaim();
  if (free_.empty() && count_ == layout_.most_slots()) {
    checkpoints_.AwaitPending();
    Reclaim();
  }
  try {
    return TakeFree();
  } catch (const HostFullError&) {
    // A checkpoint sets free the slots that only the last one needed.
    if (kept_.empty() || !checkpoints_.Take().Commit()) throw;
    Reclaim();
    return TakeFree();
  }
}

Slot SlotPool::TakeFree() {
  if (free_.empty()) Grow(count_ + 1);
  const Slot slot = free_.back();
  if (!HasRoom(slot)) {
    // While slots are kept there is still a way out of a full disk, so find out now.
    const bool whole = whole_slots_ != 0 || !kept_.empty();
    whole ? ReserveWhole(slot) : file_.Reserve(layout_.StatesAt(slot), layout_.states_bytes);
  }
  free_.pop_back();
  return slot;
}

void SlotPool::Release(Slot slot, bool in_checkpoint) {
  if (in_checkpoint) {
    kept_.emplace_back(slot, checkpoints_.taken());
  } else {
    free_.push_back(slot);
  }
}

void SlotPool::Reclaim() {
  for (; !kept_.empty() && kept_.front().second < checkpoints_.committed(); kept_.pop_front())
    free_.push_back(kept_.front().first);
}

void SlotPool::Reserve(Slot slot, std::uint32_t index) {
  if (HasRoom(slot) || last_reserved_ == std::pair(slot, index)) return;
  if (room_[slot] == kSinglePages) return ReserveWhole(slot);
  file_.Reserve(layout_.StatesAt(slot), layout_.states_bytes);
  file_.Reserve(layout_.CellsAt(slot) + index * layout_.cell_bytes, layout_.cell_bytes);
  last_reserved_ = {slot, index};
  ++room_[slot];
}

void SlotPool::ReserveWhole(Slot slot) {
  const auto most = static_cast<std::uint32_t>(kMostGrowthBytes / layout_.slot_bytes());
  const std::uint32_t end =
      slot.value <= layout_.old.slots ? layout_.old.slots : layout_.most_slots();
  const std::uint32_t more = std::min({whole_slots_ / kGrowthDivisor, most, end - slot.value});
  try {
    ReserveRun(slot, slot + more);
  } catch (const HostFullError&) {
    ReserveRun(slot, slot);
  }
}

void SlotPool::ReserveRun(Slot first, Slot last) {
  if (last.value > count_) Grow(last.value);
  const auto reserve = [&](std::uint64_t from, std::uint64_t to) {
    file_.Reserve(from, to - from);
  };
  reserve(layout_.StatesAt(first), layout_.StatesAt(last) + layout_.states_bytes);
  reserve(layout_.CellsAt(first), layout_.CellsAt(last) + layout_.cells_bytes);
  for (Slot slot = first; slot <= last; ++slot) {
    if (std::exchange(room_[slot], kWhole) != kWhole) ++whole_slots_;
  }
}

void SlotPool::Grow(std::uint32_t count) {
  if (count > layout_.most_slots())
    throw HostFullError(file_.name() +
                        ": cannot go on, since writing it to the host's disk failed");
  // Growing it again would put zeros where the data was.
  if (!FileIsWhole()) throw HostFullError(file_.name() + ": has been cut short");
  if (writable_) file_.Resize(layout_.SizeWith(count));
  std::vector<Slot> added;
  for (Slot slot(count); slot.value > count_; --slot.value) added.push_back(slot);
  free_.insert(free_.begin(), added.begin(), added.end());
  count_ = count;
}

}  // namespace nandbed
