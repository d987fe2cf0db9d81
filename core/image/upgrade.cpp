#include "core/image/upgrade.h"

#include <cstring>

namespace nandbed {

void DeriveTablesFromFormat1(std::uint8_t* start, const ImageLayout& layout, BootId boot) {
  std::memset(start + layout.commit, 0, layout.first_slot - layout.commit);
  const Tables live(start + layout.live, layout);
  std::memcpy(&live.counters(), start + layout.old.counters, sizeof(ImageCounters));
  std::memcpy(&live.state(), start + layout.old.state, sizeof(ImageState));
  std::memcpy(&live.state(BlockId()), start + layout.old.blocks,
              sizeof(BlockState) * layout.blocks);
  for (BlockId block; block.value < layout.blocks; ++block) {
    const Slot slot(block.value + 1);
    const Bytes states(start + layout.StatesAt(slot), layout.states_bytes);
    const auto last =
        std::find_if(states.rbegin(), states.rend(), [](auto byte) { return byte != 0; });
    const auto used = DivideUp(static_cast<std::size_t>(states.rend() - last), sizeof(PageState));
    live.place(block) = {.slot = used != 0 ? slot : kNoSlot,
                         .pages_used = static_cast<std::uint16_t>(used),
                         .cycle = live.state(block).erase_count};
  }
  const CommitRecord record{.boot = boot};
  Copy(live.bytes(), {start + layout.CheckpointAt(record.checkpoint), layout.table_bytes});
  std::memcpy(start + layout.commit, &record, sizeof record);
}

}  // namespace nandbed
