#include "ftl/page/load.h"

#include "ftl/page/sheet_loader.h"

namespace nandbed::page_ftl {
namespace {

// A torn erase leaves one block of doubtful records, which is then erased first. This many can
// only be decay.
constexpr std::size_t kWidespreadDecay = 3;

Recovered Load(PageStore& store, const Layout& layout, const ScanOptions& options) {
  Recovered state(ScanChip(store, options));
  LoadSheets(store, layout, state);
  if (state.settings.disk_bytes == 0) return state;

  // Only debris can claim a page past the end of the disk.
  const LogicalPage end = layout.EndOfDisk(state.settings.disk_bytes);
  for (LogicalPage page = end; page < state.scan.places.limit(); ++page) {
    state.scan.places[page] = kUnmapped;
  }
  AuditAgainstSeal(store, layout, state);
  state.scan.sequences = {};
  return state;
}

}  // namespace

std::set<BlockId> IdleBlocks(const Recovered& state, const Geometry& geometry) {
  std::vector<bool> used = BlocksInUse(state.scan.places, geometry);
  used[state.scan.newest_block.value] = true;
  if (state.audit.seal) used[geometry.BlockOf(*state.audit.seal).value] = true;
  std::set<BlockId> idle;
  for (BlockId block; block.value < geometry.blocks; ++block) {
    if (!used[block.value]) idle.insert(idle.end(), block);
  }
  return idle;
}

// Only an idle block is ever erased, so doubtful records in any other come from decay.
Recovered LoadWithDecay(PageStore& store, const Layout& layout, ScanOptions options) {
  std::vector<BlockId> torn;
  {
    Recovered state = Load(store, layout, options);
    if (state.scan.doubtful_blocks.empty()) return state;
    const std::set<BlockId> idle = IdleBlocks(state, store.geometry());
    for (const BlockId block : state.scan.doubtful_blocks) {
      if (!idle.contains(block)) options.decayed.insert(block);
      if (idle.contains(block) && !state.blocks[block].bad) torn.push_back(block);
    }
    if (state.audit.settled) {  // the sketch has told which of them matter
      state.erase_first = std::move(torn);
      return state;
    }
  }
  if (torn.size() >= kWidespreadDecay) {
    options.decayed.insert(torn.begin(), torn.end());
    options.even_last_pages = true;
  }
  Recovered state = Load(store, layout, options);
  state.erase_first = std::move(torn);
  return state;
}

}  // namespace nandbed::page_ftl
