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

// The blocks, bad ones too, that the next run could lose without losing anything.
std::set<BlockId> IdleBlocks(const Recovered& state, const Geometry& geometry) {
  std::vector<bool> used(geometry.blocks);
  used[state.scan.newest_block.value] = true;
  if (state.scan.pinned) used[state.scan.pinned->value] = true;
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
    // The pinned copy may be one that was trimmed, in a block that the last run saw as free.
    const std::optional<BlockId> pinned = std::exchange(state.scan.pinned, std::nullopt);
    const std::set<BlockId> idle = IdleBlocks(state, store.geometry());
    for (const BlockId block : state.scan.doubtful_blocks) {
      if (!idle.contains(block)) options.decayed.insert(block);
      if (idle.contains(block) && !state.blocks[block].bad) torn.push_back(block);
    }
    if (state.audit.settled) {  // the sketch has told which of them matter
      state.scan.pinned = pinned;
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

// Whether every disk page reads the same in both, going by the records: `now` may be half erased.
bool SameDisk(PageStore& store, const Layout& layout, const Scan& now, const Scan& before) {
  ByteBuffer data(store.geometry().page_bytes);
  for (LogicalPage page = layout.first_disk_page(); page < now.places.limit(); ++page) {
    const PageId place = now.places[page];
    const PageId source = before.places[page];
    if (place == source || place == kLost) continue;
    if (place == kUnmapped || source == kLost) return false;
    std::ranges::fill(data, 0);
    if (OnFlash(source)) (void)store.Read(source, page, data);
    const PageStore::Probed copy = store.Probe(place);
    if (!copy.doubtful && !store.Describes(copy.record, data)) return false;
  }
  return true;
}

std::size_t CountFreeBlocks(const Recovered& state, const Geometry& geometry) {
  return static_cast<std::size_t>(std::ranges::count_if(
      IdleBlocks(state, geometry), [&](BlockId block) { return !state.blocks[block].bad; }));
}

// Each of a series of cuts strands a block, until none is left to collect into. But if the last
// free block holds only copies, their sources are intact, and it can be taken back.
std::optional<Recovered> WithoutLastFreeBlock(PageStore& store, const Layout& layout,
                                              const Recovered& now) {
  if (now.audit.mended_pages != 0 && now.audit.seal &&
      store.geometry().BlockOf(*now.audit.seal) == now.scan.newest_block)
    return std::nullopt;
  // This test only saves a second scan. It must still pass when the block is half erased, and then
  // each page that seems lost may make its source's block seem free.
  std::size_t lost = 0;
  for (LogicalPage page; page < now.scan.places.limit(); ++page) {
    if (now.scan.places[page] == kLost) ++lost;
  }
  if (CountFreeBlocks(now, store.geometry()) > 1 + lost) return std::nullopt;

  const BlockId newest = now.scan.newest_block;
  Recovered before = LoadWithDecay(store, layout, {.ignored = newest});
  if (before.settings.disk_bytes == 0 || CountFreeBlocks(before, store.geometry()) != 1 ||
      !SameDisk(store, layout, now.scan, before.scan)) {
    return std::nullopt;
  }
  for (BlockId block; block < now.blocks.limit(); ++block) {
    if (now.blocks[block].bad && !before.blocks[block].bad) return std::nullopt;
  }
  before.scan.last_sequence = now.scan.last_sequence;
  before.audit.sealed_twice = false;
  before.audit.unattributed_pages = now.audit.unattributed_pages;
  before.erase_first.push_back(newest);
  return before;
}

}  // namespace

Recovered Recover(PageStore& store, const Layout& layout) {
  Recovered state = LoadWithDecay(store, layout, {});
  if (auto earlier = WithoutLastFreeBlock(store, layout, state)) return std::move(*earlier);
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
