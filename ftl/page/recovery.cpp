#include "ftl/page/recovery.h"

#include <fmt/format.h>

#include "config/error.h"
#include "config/units.h"
#include "ftl/page/load.h"
#include "ftl/page/shortage.h"

namespace nandbed::page_ftl {

Recovered Recover(PageStore& store, const Layout& layout) {
  Recovered state = LoadWithDecay(store, layout, {});
  if (!state.audit.sealed_twice) NoteMarkedBlocks(store, layout, state);
  if (IsShortOfBlocks(state, store.geometry())) state = RecoverWithFewBlocks(store, layout, state);
  if (state.settings.disk_bytes == 0) {
    throw InputError("damaged: none of the page FTL's tables can be read from the chip");
  }
  return state;
}

Recovered StartAfresh(PageStore& store, const Layout& layout, const Settings& settings) {
  const Geometry& geometry = store.geometry();
  Recovered state{Scan(geometry)};
  state.settings = settings;
  std::uint32_t good_blocks = 0;
  for (BlockId block; block.value < geometry.blocks; ++block) {
    BlockEntry& entry = state.blocks[block];
    entry.bad = store.nand().IsMarkedBad(block, MarkScan::kAsShipped);
    if (!entry.bad && store.Probe(geometry.FirstPage(block)).kind != RecordCodec::Kind::kBlank) {
      entry = {.erases = 1, .bad = !store.nand().Erase(block)};
    }
    if (!entry.bad) ++good_blocks;
  }
  if (settings.disk_bytes > layout.MaxDiskBytes(good_blocks)) {
    throw InputError(fmt::format("a disk of {} does not fit: this chip's {} good blocks hold {}",
                                 FormatSize(settings.disk_bytes), good_blocks,
                                 FormatSize(layout.MaxDiskBytes(good_blocks))));
  }
  for (Sheet sheet; sheet < layout.first_bitmap(); ++sheet) state.damaged_sheets.push_back(sheet);
  return state;
}

}  // namespace nandbed::page_ftl
