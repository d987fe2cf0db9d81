#include "ftl/page/recovery.h"

#include <fmt/format.h>

#include <algorithm>

#include "config/error.h"
#include "config/units.h"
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

// The blocks, bad ones too, that hold no page of the map, nor the seal or the newest record.
std::set<BlockId> IdleBlocks(const Recovered& state, const Geometry& geometry) {
  std::vector<bool> used(geometry.blocks);
  used[state.scan.newest_block.value] = true;
  if (state.audit.seal) used[geometry.BlockOf(*state.audit.seal).value] = true;
  for (LogicalPage page; page < state.scan.places.limit(); ++page) {
    const PageId place = state.scan.places[page];
    if (OnFlash(place)) used[geometry.BlockOf(place).value] = true;
  }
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

std::size_t CountLostPages(const Scan& scan) {
  std::size_t lost = 0;
  for (LogicalPage page; page < scan.places.limit(); ++page) {
    if (scan.places[page] == kLost) ++lost;
  }
  return lost;
}

// Whether every disk page reads the same in both, going by the records: `now` may be half erased.
bool SameDisk(const Layout& layout, const Scan& now, const Scan& before) {
  for (LogicalPage page = layout.first_disk_page(); page < now.places.limit(); ++page) {
    const PageId place = now.places[page];
    const PageId source = before.places[page];
    if (place == source || place == kLost) continue;
    if (!OnFlash(place) || !OnFlash(source) ||
        now.stamps[place].digest != before.stamps[source].digest)
      return false;
  }
  return true;
}

// Whether `before` has all that was flushed, and lacks only what `now` has in its newest block.
bool KeepsFlushedData(const Layout& layout, const Geometry& geometry, const Recovered& now,
                      const Recovered& before) {
  const auto same = [&](LogicalPage page) {
    return now.scan.places[page] == before.scan.places[page];
  };
  if (now.audit.seal == before.audit.seal && before.audit.settled)
    return std::ranges::all_of(before.audit.mended, same);
  // A page that is known to be lost must not come back as an older copy.
  const bool sealed_there =
      now.audit.seal && geometry.BlockOf(*now.audit.seal) == now.scan.newest_block;
  return (!sealed_there || std::ranges::all_of(now.audit.mended, same)) &&
         SameDisk(layout, now.scan, before.scan);
}

std::set<BlockId> FreeBlocks(const Recovered& state, const Geometry& geometry) {
  std::set<BlockId> idle = IdleBlocks(state, geometry);
  std::erase_if(idle, [&](BlockId block) {
    return state.blocks[block].bad || state.scan.pinned.contains(block);
  });
  return idle;
}

// A run that fills its last block erases a pinned one, so that may have begun and must go on.
void UnpinIfNeeded(Recovered& state, const Geometry& geometry) {
  const PageId last(geometry.FirstPage(state.scan.newest_block + 1).value - 1);
  if (state.scan.stamps[last].sequence != 0 && FreeBlocks(state, geometry).empty())
    state.scan.pinned.clear();
}

// Each of a series of cuts strands a block, until none is left to collect into. But if the last
// free block holds only copies and unflushed writes, it can be taken back: with no block free, no
// source can have been erased in part. A cut in its erase must lead to the same choice again.
std::optional<Recovered> WithoutLastFreeBlock(PageStore& store, const Layout& layout,
                                              const Recovered& now) {
  const Geometry& geometry = store.geometry();
  std::set<BlockId> free = FreeBlocks(now, geometry);
  if (free.size() > CountLostPages(now.scan)) return std::nullopt;

  const BlockId newest = now.scan.newest_block;
  Recovered before = LoadWithDecay(store, layout, {.ignored = newest});
  // When the block is half erased, a page that seems lost may make its source's block seem free.
  for (LogicalPage page; page < now.scan.places.limit(); ++page) {
    if (now.scan.places[page] == kLost && OnFlash(before.scan.places[page]))
      free.erase(geometry.BlockOf(before.scan.places[page]));
  }
  if (!free.empty() || before.settings.disk_bytes == 0 ||
      !KeepsFlushedData(layout, geometry, now, before)) {
    return std::nullopt;
  }
  for (BlockId block; block < now.blocks.limit(); ++block) {
    if (now.blocks[block].bad && !before.blocks[block].bad) return std::nullopt;
  }
  before.scan.last_sequence = now.scan.last_sequence;
  before.audit.sealed_twice = false;
  before.audit.unattributed_pages =
      std::max(before.audit.unattributed_pages, now.audit.unattributed_at_seal);
  before.erase_first.push_back(newest);
  return before;
}

}  // namespace

Recovered Recover(PageStore& store, const Layout& layout) {
  Recovered state = LoadWithDecay(store, layout, {});
  UnpinIfNeeded(state, store.geometry());
  if (auto earlier = WithoutLastFreeBlock(store, layout, state)) return std::move(*earlier);
  // An earlier seal is worth less than a disk that takes writes.
  if (state.scan.in_flight == kSeal && FreeBlocks(state, store.geometry()).empty())
    state.scan.pinned.clear();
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
