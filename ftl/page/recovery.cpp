#include "ftl/page/recovery.h"

#include <fmt/format.h>

#include "config/error.h"
#include "config/units.h"
#include "ftl/page/load.h"
#include "ftl/page/shortage.h"

namespace nandbed::page_ftl {
namespace {

// A block with a whole seal that is newer than the audit's has decayed, and that seal would have
// told what it held. It cannot be half erased, unless it was taken back for want of any other.
void CountDecayedRuns(Recovered& state, const Geometry& geometry) {
  constexpr Sequence kMostRunsAhead = 64;
  const Scan& scan = state.scan;
  if (scan.doubtful_seals.empty()) return;
  const auto good_and_idle = std::ranges::count_if(
      IdleBlocks(state, geometry), [&](BlockId block) { return !state.blocks[block].bad; });
  std::set<BlockId> decayed;
  for (const auto& [seal, sequence] : scan.doubtful_seals) {
    if (sequence > scan.last_sequence + kMostRunsAhead * geometry.pages_per_block) continue;
    // In an older block, a seal that nothing follows may have been torn, and so not kept.
    if (sequence > scan.last_sequence
            ? good_and_idle > 1
            : state.audit.seal && seal.followed && sequence > state.audit.sealed_at)
      decayed.insert(geometry.BlockOf(seal.place));
  }
  const auto pages = std::ranges::count_if(scan.unreadable, [&](const Scan::Unreadable& page) {
    return decayed.contains(geometry.BlockOf(page.place));
  });
  state.audit.unattributed_pages =
      std::max(state.audit.unattributed_pages, static_cast<std::uint64_t>(pages));
}

// Until a seal has their count, the unreadable pages are the only sign that anything is missing.
void KeepEvidence(Recovered& state, const Geometry& geometry) {
  if (state.audit.unattributed_at_seal != 0 || state.audit.unattributed_pages == 0) return;
  for (const Scan::Unreadable& page : state.scan.unreadable) {
    std::erase(state.erase_first, geometry.BlockOf(page.place));
    state.audit.sealed_blocks.insert(geometry.BlockOf(page.place));
  }
}

}  // namespace

Recovered Recover(PageStore& store, const Layout& layout) {
  Recovered state = LoadWithDecay(store, layout, {});
  if (!state.audit.sealed_twice) NoteMarkedBlocks(store, layout, state);
  if (IsShortOfBlocks(state, store.geometry())) state = RecoverWithFewBlocks(store, layout, state);
  if (state.settings.disk_bytes == 0) {
    throw InputError("damaged: none of the page FTL's tables can be read from the chip");
  }
  // After a failed erase, there may have been only blocks left that the seal describes.
  if (state.unrecorded_failures && state.audit.may_be_torn_erase)
    state.audit.unattributed_pages = state.audit.unattributed_at_seal;
  CountDecayedRuns(state, store.geometry());
  KeepEvidence(state, store.geometry());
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
  const std::uint64_t most = layout.MaxDiskBytes(good_blocks, settings.log_blocks);
  if (settings.disk_bytes > most) {
    throw InputError(fmt::format("a disk of {} does not fit: this chip's {} good {} hold {}",
                                 FormatSize(settings.disk_bytes), good_blocks,
                                 store.nand().planes() == 2 ? "pairs of blocks" : "blocks",
                                 FormatSize(most)));
  }
  for (Sheet sheet; sheet < layout.first_bitmap(); ++sheet) state.damaged_sheets.push_back(sheet);
  return state;
}

}  // namespace nandbed::page_ftl
