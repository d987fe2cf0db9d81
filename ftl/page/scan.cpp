#include "ftl/page/scan.h"

#include <algorithm>
#include <functional>
#include <vector>

namespace nandbed::page_ftl {
namespace {

struct Found {
  PageId place;
  Record record;
  bool doubtful = false;
  bool marginal = false;
};

// Whether two compact records belong to one run of adjacent pages.
bool SameRun(const Found& a, const Found& b) {
  return a.place != b.place &&
         a.record.sequence - a.place.value == b.record.sequence - b.place.value;
}

// Whether `record`, at `place`, says what the one page between it and `earlier` held.
bool NamesPageBetween(const Found& earlier, PageId place, const Record& record) {
  return place == earlier.place + 2 && record.sequence == earlier.record.sequence + 2 &&
         record.previous != kSeal;
}

// Returns the block's records in page order, and notes its other written pages in `scan`.
std::vector<Found> ProbeBlock(PageStore& store, BlockId block, Scan& scan) {
  std::vector<Found> found;
  found.reserve(store.geometry().pages_per_block);
  const std::size_t first_unreadable = scan.unreadable.size();
  PageId last_written = store.geometry().FirstPage(block);
  // Pages are written in order, but one blank page could be a damaged one.
  std::uint32_t blanks = 0;
  const PageId end = store.geometry().FirstPage(block + 1);
  for (PageId page = store.geometry().FirstPage(block); page < end && blanks < 2; ++page) {
    if (blanks == 0 && store.codec().guarded()) store.nand().ReadAhead();
    const auto [kind, record, doubtful, marginal, unsteady, like_a_seal] = store.Probe(page);
    blanks = kind == RecordCodec::Kind::kBlank ? blanks + 1 : 0;
    if (blanks != 0) continue;
    if (!unsteady) last_written = page;  // an erased page can be dead too
    if (kind != RecordCodec::Kind::kRecord || doubtful) {
      scan.unreadable.push_back({.place = page, .unsteady = unsteady, .like_a_seal = like_a_seal});
    } else if (!found.empty() && NamesPageBetween(found.back(), page, record) &&
               scan.unreadable.size() > first_unreadable) {
      scan.unreadable.pop_back();
    }
    if (kind == RecordCodec::Kind::kRecord) found.push_back({page, record, doubtful, marginal});
  }
  if (!found.empty() || scan.unreadable.size() > first_unreadable)
    scan.last_pages.push_back(last_written);
  for (Scan::Unreadable& page : std::span(scan.unreadable).subspan(first_unreadable))
    page.followed = page.place < last_written;
  return found;
}

// Whether `one` tells the run of the page at `place`, or an older one. A torn erase sets bits at
// random, so it gives the same new run neither to much of a block nor to several neighbours.
bool Dates(const Found& one, PageId place, std::span<const Found> found) {
  constexpr std::uint32_t kReach = 4;
  if (one.place > place) return false;
  std::size_t all = 0;
  std::size_t near = 0;
  for (const Found& other : found) {
    if (!SameRun(one, other)) continue;
    ++all;
    if (other.place <= place + kReach && place <= other.place + kReach) ++near;
  }
  return near >= 3 || (all >= 3 && 3 * all >= found.size()) || (all == 2 && found.size() == 3);
}

// For a block with no sound record.
void NoteDoubtfulSeals(std::span<const Found> found, std::span<const Scan::Unreadable> pages,
                       Scan& scan) {
  for (const Scan::Unreadable& page : pages) {
    for (const Found& one : page.like_a_seal ? found : std::span<const Found>()) {
      if (Dates(one, page.place, found))
        scan.doubtful_seals.emplace_back(
            page, one.record.sequence + (page.place.value - one.place.value));
    }
  }
}

// Those of them that are believed.
std::vector<Found> ReadBlock(PageStore& store, BlockId block, const ScanOptions& options,
                             Scan& scan) {
  const std::size_t first_unreadable = scan.unreadable.size();
  std::vector<Found> found = ProbeBlock(store, block, scan);
  if (std::ranges::none_of(found, &Found::doubtful)) return found;
  if (std::ranges::all_of(found, &Found::doubtful))
    NoteDoubtfulSeals(found, std::span(scan.unreadable).subspan(first_unreadable), scan);

  std::vector<Found> believed;
  for (const Found& one : found) {
    if (one.doubtful) {
      if (one.place == scan.last_pages.back() && !options.even_last_pages) continue;
      if (std::ranges::none_of(found, std::bind_front(SameRun, one))) continue;
      scan.doubtful_blocks.insert(block);
      if (!options.decayed.contains(block)) continue;
    }
    believed.push_back(one);
  }
  return believed;
}

void Believe(Scan& scan, const PageStore& store, const Found& found) {
  scan.stamps[found.place] = {found.record.sequence, found.record.page,
                              store.DigestIn(found.record)};
  scan.Claim(found.record.page, found.record.sequence, found.place);
}

// `attempts` at the page in flight, the newest first. The first may have been whole, and then the
// copy before it may be gone, so the first is never given up for a later one.
void ClaimAttempts(Scan& scan, PageStore& store, std::span<const Found> attempts) {
  const auto pin = [&](PageId place) {
    if (OnFlash(place)) scan.pinned.insert(store.geometry().BlockOf(place));
  };
  pin(scan.places[scan.in_flight]);
  const Found* believed = nullptr;
  const Found* first = nullptr;
  ByteBuffer data(store.geometry().page_bytes);
  for (const Found& attempt : attempts) {
    const auto lost = store.ReadIfSound(attempt.place, scan.in_flight, data);
    if (!lost) continue;
    first = &attempt;
    if (!scan.in_flight_contents) scan.in_flight_contents = {data, *lost};
    if (scan.in_flight_contents->data == data) believed = &attempt;
  }
  if (believed == nullptr) return;
  Believe(scan, store, *believed);
  pin(first->place);
}

// A torn record that one recovery could not read may decay into range, after that recovery has used
// its sequence again. It must not come between the attempts at the page in flight.
void DropRevenants(PageStore& store, std::vector<Found>& sorted_tails) {
  ByteBuffer data(store.geometry().page_bytes);
  for (auto tail = sorted_tails.begin(); tail != sorted_tails.end();) {
    const auto ties = [&](auto other) { return other->record.sequence == tail->record.sequence; };
    const bool tied = (tail != sorted_tails.begin() && ties(tail - 1)) ||
                      (tail + 1 != sorted_tails.end() && ties(tail + 1));
    const bool torn =
        tied && tail->marginal && !store.ReadIfSound(tail->place, tail->record.page, data);
    tail = torn ? sorted_tails.erase(tail) : tail + 1;
  }
}

// `tails` holds each block's last record; every other record is older than `others`. The newest
// tail may be torn. So may those just before it that hold the same logical page: each is an earlier
// attempt to rewrite it, cut short in its turn.
void ClaimTails(Scan& scan, PageStore& store, std::vector<Found> tails, Sequence others) {
  if (tails.empty()) return;
  std::ranges::sort(tails, std::greater<>(), [](const Found& f) { return f.record.sequence; });
  DropRevenants(store, tails);
  const LogicalPage in_flight = tails.front().record.page;
  const auto certain = std::find_if(tails.begin() + 1, tails.end(), [&](const Found& tail) {
    return tail.record.page != in_flight || tail.record.sequence <= others;
  });
  ByteBuffer data(store.geometry().page_bytes);
  std::for_each(certain, tails.end(), [&](const Found& tail) {
    // A torn record that an earlier recovery could not read may since have decayed into range.
    if (!tail.marginal || store.ReadIfSound(tail.place, tail.record.page, data))
      Believe(scan, store, tail);
  });

  scan.last_sequence = std::max(others, tails.front().record.sequence);
  scan.newest_block = store.geometry().BlockOf(tails.front().place);
  scan.in_flight = in_flight;
  scan.first_attempt = certain[-1].record.sequence;
  if (in_flight != kSeal) return ClaimAttempts(scan, store, {tails.begin(), certain});
  std::for_each(tails.begin(), certain, [&](const Found& tail) { Believe(scan, store, tail); });
}

}  // namespace

void Scan::Claim(LogicalPage page, Sequence sequence, PageId place) {
  if (page == kSeal || sequence < sequences[page]) return;
  if (sequence == sequences[page] && place == kLost) return;
  sequences[page] = sequence;
  places[page] = place;
}

std::vector<bool> BlocksInUse(const IdTable<LogicalPage, PageId>& places,
                              const Geometry& geometry) {
  std::vector<bool> used(geometry.blocks);
  BlockId last(geometry.blocks);
  for (LogicalPage page; page < places.limit(); ++page) {
    if (!OnFlash(places[page]) || geometry.BlockOf(places[page]) == last) continue;
    last = geometry.BlockOf(places[page]);
    used[last.value] = true;
  }
  return used;
}

Scan ScanChip(PageStore& store, const ScanOptions& options) {
  Scan scan(store.geometry());
  scan.stamps = {store.geometry().pages(), {}};
  std::vector<Found> tails;
  Sequence others = 0;
  const LogicalPage first_bitmap = Layout::CopyOf(Layout(store.geometry()).first_bitmap(), 0);
  for (BlockId block; block.value < store.geometry().blocks; ++block) {
    if (block == options.ignored) continue;
    std::vector<Found> records = ReadBlock(store, block, options, scan);
    if (records.empty()) continue;
    scan.opened[block] = records.front().record.sequence;
    for (const Found& found : records) {
      // Any older copy of the block table is better than none.
      if (found.record.previous >= first_bitmap)
        scan.Claim(found.record.previous, found.record.sequence - 1, kLost);
    }
    tails.push_back(records.back());
    records.pop_back();
    for (const Found& found : records) {
      Believe(scan, store, found);
      others = std::max(others, found.record.sequence);
    }
  }
  ClaimTails(scan, store, std::move(tails), others);
  return scan;
}

}  // namespace nandbed::page_ftl
