#include "ftl/page/shortage.h"

#include "ftl/page/load.h"

namespace nandbed::page_ftl {
namespace {

std::set<LogicalPage> LostPages(const Scan& scan) {
  std::set<LogicalPage> lost;
  for (LogicalPage page; page < scan.places.limit(); ++page) {
    if (scan.places[page] == kLost) lost.insert(lost.end(), page);
  }
  return lost;
}

// What a half erased newest block can make seem lost. If it held the rewrite of a torn page, any
// record that is left in it makes that page pass for a finished one.
std::set<LogicalPage> SeeminglyLostPages(PageStore& store, const Recovered& state) {
  std::set<LogicalPage> lost = LostPages(state.scan);
  ByteBuffer data(store.geometry().page_bytes);
  for (const PageId place : state.scan.last_pages) {
    const Scan::Stamp& stamp = state.scan.stamps[place];
    if (stamp.sequence > state.audit.sealed_at && state.scan.places[stamp.page] == place &&
        store.geometry().BlockOf(place) != state.scan.newest_block &&
        !store.ReadIfSound(place, stamp.page, data))
      lost.insert(stamp.page);
  }
  return lost;
}

std::set<BlockId> FreeBlocks(const Recovered& state, const Geometry& geometry) {
  std::set<BlockId> idle = IdleBlocks(state, geometry);
  std::erase_if(idle, [&](BlockId block) {
    return state.blocks[block].bad || state.scan.pinned.contains(block);
  });
  return idle;
}

// Afterwards each block's last record is either gone or will stay. Otherwise the next recovery
// could see other blocks as free, and fall back on one that this run has half erased.
void ProveLastPages(PageStore& store, const Scan& scan) {
  for (const PageId page : scan.last_pages) {
    for (int read = 0; read < kProvingReads; ++read) store.Disturb(page);
  }
}

class Comparison {
 public:
  // `before` lacks the newest block of `now`, which may be half erased.
  Comparison(PageStore& store, const Layout& layout, const Recovered& now, const Recovered& before,
             const std::set<LogicalPage>& seemingly_lost)
      : store_(store),
        layout_(layout),
        now_(now),
        before_(before),
        seemingly_lost_(seemingly_lost) {}

  [[nodiscard]] bool KeepsFlushedData() const {
    if (now_.settings.disk_bytes == 0) return HoldsOnlyCopies();
    if (!KeepsPagesReadable() || !KeepsBothTables()) return false;
    // What follows the seal is unflushed, unless a later seal has died or gone with a failed block.
    if (now_.audit.seal == before_.audit.seal && before_.audit.settled &&
        before_.audit.suspects == 0 && !before_.unrecorded_failures)
      return true;
    // A page that is known to be lost must not come back as an older copy.
    const bool sealed_there =
        now_.audit.seal && store_.geometry().BlockOf(*now_.audit.seal) == now_.scan.newest_block;
    const auto still_lost = [&](LogicalPage page) { return !IsReadable(before_.scan, page); };
    return (!sealed_there || std::ranges::all_of(now_.audit.mended, still_lost)) && IsSameDisk();
  }

  [[nodiscard]] bool KeepsBadBlocks() const {
    if (now_.guessed_bad_blocks) return true;
    for (BlockId block; block < now_.blocks.limit(); ++block) {
      if (now_.blocks[block].bad && !before_.blocks[block].bad) return false;
    }
    return true;
  }

 private:
  [[nodiscard]] bool IsReadable(const Scan& scan, LogicalPage page) const {
    ByteBuffer data(store_.geometry().page_bytes);
    return OnFlash(scan.places[page]) &&
           store_.ReadIfSound(scan.places[page], page, data) == kNoSectors;
  }

  // A source may be gone with a block whose erase failed.
  [[nodiscard]] bool KeepsPagesReadable() const {
    for (LogicalPage page = layout_.first_disk_page(); page < now_.scan.places.limit(); ++page) {
      const PageId source = before_.scan.places[page];
      if (source != now_.scan.places[page] && source != kUnmapped &&
          !IsReadable(before_.scan, page) && IsReadable(now_.scan, page))
        return false;
    }
    return true;
  }

  // So may a copy of the block table, and a disk that fails now could not write it again.
  [[nodiscard]] bool KeepsBothTables() const {
    const LogicalPage end = Layout::CopyOf(layout_.first_bitmap(), 0);
    for (LogicalPage copy = kSeal + 1; copy < end && before_.unrecorded_failures; ++copy) {
      if (!OnFlash(before_.scan.places[copy]) && IsReadable(now_.scan, copy)) return false;
    }
    return true;
  }

  [[nodiscard]] bool IsCopy(PageId place, PageId source) const {
    return OnFlash(source) && now_.scan.stamps[place].digest == before_.scan.stamps[source].digest;
  }

  [[nodiscard]] bool HoldsOnlyCopies() const {
    for (LogicalPage page = layout_.first_disk_page(); page < now_.scan.places.limit(); ++page) {
      const PageId place = now_.scan.places[page];
      if (store_.geometry().BlockOf(place) == now_.scan.newest_block &&
          !IsCopy(place, before_.scan.places[page]) && IsReadable(now_.scan, page))
        return false;
    }
    return true;
  }

  [[nodiscard]] bool IsSameDisk() const {
    for (LogicalPage page = layout_.first_disk_page(); page < now_.scan.places.limit(); ++page) {
      const PageId place = now_.scan.places[page];
      const PageId source = before_.scan.places[page];
      if (place == source || place == kLost) continue;
      if (page == before_.scan.in_flight && seemingly_lost_.contains(page)) continue;
      if (place == kUnmapped || source == kUnmapped) return false;
      if (IsCopy(place, source)) continue;
      if (IsReadable(now_.scan, page) || IsReadable(before_.scan, page)) return false;
    }
    return true;
  }

  PageStore& store_;
  const Layout& layout_;
  const Recovered& now_;
  const Recovered& before_;
  const std::set<LogicalPage>& seemingly_lost_;
};

// With no block free, no source of a copy can have been erased in part. A cut in the erase of the
// block that is taken back must lead to the same choice again.
std::optional<Recovered> WithoutNewestBlock(PageStore& store, const Layout& layout,
                                            const Recovered& now) {
  const Geometry& geometry = store.geometry();
  std::set<BlockId> free = FreeBlocks(now, geometry);
  if (now.guessed_bad_blocks) free.clear();  // the newest block table may be half erased
  const std::set<LogicalPage> lost = SeeminglyLostPages(store, now);
  if (free.size() > lost.size()) return std::nullopt;

  const BlockId newest = now.scan.newest_block;
  Recovered before = LoadWithDecay(store, layout, {.ignored = newest});
  NoteMarkedBlocks(store, layout, before);
  // When the block is half erased, a page that seems lost may make its source's block seem free.
  for (const LogicalPage page : lost) {
    if (OnFlash(before.scan.places[page])) free.erase(geometry.BlockOf(before.scan.places[page]));
  }
  // Without it `now` could not tell the free blocks. If there are any, nothing was taken back.
  if (now.guessed_bad_blocks) {
    free = FreeBlocks(before, geometry);
    free.erase(newest);
  }
  const Comparison comparison(store, layout, now, before, lost);
  if (!free.empty() || before.settings.disk_bytes == 0 || !comparison.KeepsFlushedData() ||
      !comparison.KeepsBadBlocks())
    return std::nullopt;
  before.scan.last_sequence = now.scan.last_sequence;
  before.audit.sealed_twice = false;
  before.audit.unattributed_pages =
      std::max(before.audit.unattributed_pages, now.audit.unattributed_at_seal);
  before.erase_first.push_back(newest);
  return before;
}

}  // namespace

void NoteMarkedBlocks(PageStore& store, const Layout& layout, Recovered& state) {
  for (const BlockId block : IdleBlocks(state, store.geometry())) {
    if (state.blocks[block].bad) continue;
    const auto is_blank = [&](std::uint32_t index) {  // as a dead page, which looks marked, is not
      return store.Probe(store.geometry().FirstPage(block) + index).kind ==
             RecordCodec::Kind::kBlank;
    };
    if (!store.nand().IsMarkedBad(block, MarkScan::kOwnMarks) ||
        !std::ranges::all_of(store.nand().profile().bad_mark.pages, is_blank))
      continue;
    state.blocks[block].bad = true;
    state.unrecorded_failures = true;
    state.damaged_sheets.push_back(layout.SheetAbout(block));
  }
}

bool IsShortOfBlocks(const Recovered& state, const Geometry& geometry) {
  const std::size_t free = FreeBlocks(state, geometry).size();
  const std::size_t enough = state.audit.sealed_twice ? 0 : Layout::kFewFreeBlocks;
  return state.guessed_bad_blocks || free <= enough + LostPages(state.scan).size();
}

Recovered RecoverWithFewBlocks(PageStore& store, const Layout& layout, const Recovered& first) {
  ProveLastPages(store, first.scan);
  Recovered state = LoadWithDecay(store, layout, {});
  state.scan.pinned.clear();
  NoteMarkedBlocks(store, layout, state);
  if (auto earlier = WithoutNewestBlock(store, layout, state)) return std::move(*earlier);
  return state;
}

}  // namespace nandbed::page_ftl
