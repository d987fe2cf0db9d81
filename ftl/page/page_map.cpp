#include "ftl/page/page_map.h"

#include <algorithm>
#include <cassert>

namespace nandbed::page_ftl {
namespace {

// Reading a block this many times over disturbs nothing.
constexpr std::uint32_t kFreshPasses = 4;

}  // namespace

PageMap::PageMap(PageStore& store, const Layout& layout, Recovered& state,
                 std::uint32_t cycles_per_erase)
    : store_(store),
      geometry_(store.geometry()),
      pool_(store.nand(), layout, std::move(state.blocks), std::move(state.erase_first),
            cycles_per_erase),
      victims_(geometry_),
      places_(std::move(state.scan.places)),
      owners_(geometry_.pages(), kSeal),
      live_(geometry_.blocks, 0),
      reads_(geometry_.blocks, kFreshPasses * geometry_.pages_per_block),
      in_flight_(state.scan.in_flight),
      in_flight_contents_(std::move(state.scan.in_flight_contents)),
      last_sequence_(state.scan.last_sequence),
      sealed_(state.scan.in_flight == kSeal),
      pinned_(state.scan.pinned) {
  for (LogicalPage page; page < places_.limit(); ++page) {
    Remap(page, std::exchange(places_[page], kUnmapped));
  }
  SortBlocks(state.scan);
}

void PageMap::SortBlocks(const Scan& scan) {
  std::vector<std::pair<Sequence, BlockId>> closed;
  for (BlockId block; block.value < geometry_.blocks; ++block) {
    if (live_[block] == 0) {
      pool_.Release(block);
    } else if (pool_.entry(block).bad) {
      to_evacuate_.push_back(block);
    } else {
      closed.emplace_back(scan.opened[block], block);
    }
  }
  std::ranges::sort(closed);
  for (const auto& [opened, block] : closed) victims_.Add(block, live_[block]);
}

SectorSet PageMap::Read(LogicalPage page, MutableBytes data) {
  const PageId place = places_[page];
  if (in_flight_contents_ && page == in_flight_) {
    Copy(in_flight_contents_->data, data);
    return in_flight_contents_->lost;
  }
  if (OnFlash(place)) return store_.Read(place, page, data);
  std::ranges::fill(data, 0);
  return place == kLost ? store_.all_sectors() : kNoSectors;
}

PageMap::Refresh PageMap::RefreshAfterRead(LogicalPage page) {
  if (!OnFlash(places_[page])) return Refresh::kNothing;
  const BlockId block = geometry_.BlockOf(places_[page]);
  const std::uint32_t fresh_reads = kFreshPasses * geometry_.pages_per_block;
  // The count is for pages that fade before the one being read does.
  if (++reads_[block] <= fresh_reads + store_.nand().profile().ageing.rated_reads) {
    if (!store_.last_read_fading()) return Refresh::kNothing;
    if (reads_[block] <= fresh_reads) return Refresh::kPage;
  }
  for (Cursor& cursor : cursors_) {
    if (!cursor || geometry_.BlockOf(*cursor) != block) continue;
    cursor.reset();
    victims_.Add(block, live_[block]);
  }
  return Refresh::kBlock;
}

bool PageMap::Append(Stream stream, LogicalPage page, Bytes data, SectorSet lost) {
  for (;;) {
    Cursor& cursor = CursorFor(stream);
    if (!cursor) return false;
    const PageId place = *cursor;
    const BlockId block = geometry_.BlockOf(place);
    const auto sequence = store_.codec().Next(last_sequence_, last_place_, place);
    if (!sequence) {
      out_of_sequences_ = true;
      return false;
    }
    last_sequence_ = *sequence;
    last_place_ = place;
    sealed_ = false;
    if (!store_.Program(place, {page, std::exchange(previous_, kSeal), *sequence}, data, lost)) {
      cursor.reset();
      pool_.Retire(block);
      to_evacuate_.push_back(block);
      continue;
    }
    previous_ = page;
    if (page == in_flight_) in_flight_contents_.reset();
    pinned_ = OnFlash(places_[page]) ? geometry_.BlockOf(places_[page]) : block;
    if (page != kSeal) Remap(page, place);
    cursor = place + 1;
    if (geometry_.IndexInBlock(*cursor) == 0) {
      cursor.reset();
      victims_.Add(block, live_[block]);
    }
    return true;
  }
}

bool PageMap::Seal() {
  if (!sealed_) sealed_ = Append(Stream::kHost, kSeal, ByteBuffer(geometry_.page_bytes, 0xFF));
  return sealed_;
}

PageMap::Cursor& PageMap::CursorFor(Stream stream) {
  const bool host = stream == Stream::kHost;
  Cursor& own = cursors_[host ? 0 : 1];
  Cursor& other = cursors_[host ? 1 : 0];
  if (own) return own;
  // Pages move while a host block is open only after a cut or a failure, when blocks are short.
  if (!host && other) return other;
  // Pages that stay give a worn block a rest.
  using enum BlockPool::Preference;
  const std::optional<BlockId> block = pool_.Take(host ? kLeastWorn : kMostWorn, pinned_);
  if (!block) return other;
  reads_[*block] = 0;
  own = geometry_.FirstPage(*block);
  return own;
}

std::optional<BlockId> PageMap::BlockToEvacuate() const {
  if (to_evacuate_.empty()) return std::nullopt;
  return to_evacuate_.back();
}

void PageMap::Release(BlockId block) {
  assert(live_[block] == 0);
  if (victims_.Contains(block)) victims_.Remove(block, 0);
  std::erase(to_evacuate_, block);
  pool_.Release(block);
}

void PageMap::Remap(LogicalPage page, PageId place) {
  if (const PageId old = std::exchange(places_[page], place); OnFlash(old)) {
    const BlockId block = geometry_.BlockOf(old);
    owners_[old] = kSeal;
    --live_[block];
    --live_pages_;
    if (victims_.Contains(block)) victims_.NoteLoss(block, live_[block]);
  }
  if (OnFlash(place)) {
    owners_[place] = page;
    ++live_[geometry_.BlockOf(place)];
    ++live_pages_;
  }
}

}  // namespace nandbed::page_ftl
