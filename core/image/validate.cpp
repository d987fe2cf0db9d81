#include "core/image/validate.h"

#include <fmt/format.h>

#include "core/image/head.h"

namespace nandbed {
namespace {

[[noreturn]] void RefuseEntry(const File& file, std::string_view kind, std::uint32_t number) {
  RefuseImage(file,
              fmt::format("damaged: the image's entry for {} {} is impossible", kind, number));
}

void RequirePlace(const File& file, const ImageLayout& layout, std::uint32_t slots, BlockId block,
                  const BlockPlace& place) {
  if (place.slot.value > layout.most_slots() || place.pages_used > layout.pages_per_block)
    RefuseEntry(file, "block", block.value);
  if (place.slot.value > slots) {
    RefuseImage(file, fmt::format("truncated: the file has {} bytes, and block {} lies past them",
                                  file.size(), block.value));
  }
}

void RequireCountersAndState(const File& file, const Tables& tables) {
  const Duration time = tables.counters().flash.time;
  if (time < Duration::zero() || time > kMaxClock + kMaxClock / 8)
    RefuseImage(file, "damaged: the image's clock is impossible");
  if (tables.state().fault_count > ImageState::kMaxFaults)
    RefuseImage(file, "damaged: the image's list of faults is impossible");
}

}  // namespace

std::uint32_t CountSlots(const File& file, const ImageLayout& layout, bool may_be_ragged) {
  const std::uint64_t room = file.size() - layout.first_slot;
  const std::uint64_t slots = layout.old.slots + room / layout.slot_bytes();
  if (slots > layout.most_slots()) RequireSize(file, layout.SizeWith(layout.most_slots()), 0);
  if (room % layout.slot_bytes() != 0 && !may_be_ragged) {
    RefuseImage(file, fmt::format("truncated or damaged: the file's {} bytes end inside a block",
                                  file.size()));
  }
  return static_cast<std::uint32_t>(slots);
}

std::vector<SlotPool::Use> Validate(const File& file, const std::uint8_t* start,
                                    const ImageLayout& layout, std::uint32_t slots,
                                    const Tables& live, const Tables& checkpoint) {
  using enum SlotPool::Use;
  RequireCountersAndState(file, live);
  std::vector<SlotPool::Use> used(slots, kFree);
  for (BlockId block; block.value < layout.blocks; ++block) {
    const BlockState& state = live.state(block);
    if (state.health > BlockHealth::kGrownBad || state.pages_reached > layout.pages_per_block)
      RefuseEntry(file, "block", block.value);
    const BlockPlace& place = live.place(block);
    const auto claim = [&](const BlockPlace& claimed, SlotPool::Use use) {
      RequirePlace(file, layout, slots, block, claimed);
      if (claimed.slot != kNoSlot && std::exchange(used[claimed.slot.value - 1], use) != kFree)
        RefuseEntry(file, "block", block.value);
    };
    claim(place, kLive);
    if (checkpoint.place(block).slot != place.slot) claim(checkpoint.place(block), kCheckpointOnly);
    if (place.slot == kNoSlot) continue;
    const auto* pages = reinterpret_cast<const PageState*>(start + layout.StatesAt(place.slot));
    for (std::uint32_t index = 0; index < place.pages_used; ++index) {
      if (pages[index].stored > 1)
        RefuseEntry(file, "page", block.value * layout.pages_per_block + index);
    }
  }
  return used;
}

void RequireSize(const File& file, std::uint64_t wanted, std::uint64_t or_else) {
  const std::uint64_t size = file.size();
  if (size == wanted || size == or_else) return;
  RefuseImage(file, fmt::format("{}: the file has {} bytes, but this chip's image has {}",
                                size < wanted ? "truncated" : "damaged", size, wanted));
}

}  // namespace nandbed
