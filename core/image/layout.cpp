#include "core/image/layout.h"

namespace nandbed {

ImageLayout::ImageLayout(const Profile& profile, bool upgraded)
    : blocks(profile.geometry.blocks + 1),
      pages_per_block(profile.geometry.pages_per_block),
      cell_bytes(profile.cell_bytes()),
      states_bytes(sizeof(PageState) * pages_per_block),
      cells_bytes(cell_bytes * pages_per_block),
      places_at(kBlocksAt + sizeof(BlockState) * blocks),
      table_bytes(Align(places_at + sizeof(BlockPlace) * blocks)),
      commit(HeadBytes(profile.toml.size())) {
  if (upgraded) {
    old.counters = commit;
    old.state = old.counters + Align(sizeof(ImageCounters));
    old.blocks = old.state + sizeof(ImageState);
    old.pages = old.blocks + Align(sizeof(BlockState) * blocks);
    old.cells = old.pages + Align(states_bytes * blocks);
    old.end = old.cells + cells_bytes * blocks;
    old.slots = blocks;
    commit = Align(old.end);
  }
  live = commit + kGrain;
  first_slot = live + 3 * table_bytes;
}

}  // namespace nandbed
