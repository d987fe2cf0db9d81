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
      reads_ahead_(store.nand().reads_ahead()),
      pool_(store.nand(), layout, std::move(state.blocks), std::move(state.erase_first),
            cycles_per_erase),
      victims_(geometry_),
      ledger_(geometry_, layout, state),
      places_(std::move(state.scan.places)),
      owners_(geometry_.pages(), kSeal),
      live_(geometry_.blocks, 0),
      reads_(geometry_.blocks, kFreshPasses * geometry_.pages_per_block),
      cursors_(static_cast<std::size_t>(Stream::kFirstExtra) +
               std::max<std::size_t>(state.settings.log_blocks, kMostHeat - 2)),
      last_pages_(cursors_.size()),
      heats_(cursors_.size(), kUnknownHeat),
      in_flight_(state.scan.in_flight),
      in_flight_contents_(std::move(state.scan.in_flight_contents)),
      last_sequence_(state.scan.last_sequence),
      seal_(state.audit.seal),
      seals_(state.audit.sealed_twice ? 2 : 0),
      losses_(geometry_.blocks, {}) {
  pinned_.assign(state.scan.pinned.begin(), state.scan.pinned.end());
  for (LogicalPage page; page < places_.limit(); ++page) {
    Remap(page, std::exchange(places_[page], kUnmapped));
  }
  if (seal_) ++live_[geometry_.BlockOf(*seal_)];
  for (const BlockId block : state.audit.sealed_blocks) losses_[block].seal_round = seal_round_;
  SortBlocks(state);
  state.scan.stamps = {};
}

void PageMap::SortBlocks(const Recovered& state) {
  std::vector<std::pair<Sequence, BlockId>> closed;
  for (BlockId block; block.value < geometry_.blocks; ++block) {
    if (live_[block] == 0) {
      pool_.Release(block, state.audit.sealed_blocks.contains(block));
    } else if (pool_.entry(block).bad) {
      to_evacuate_.push_back(block);
    } else {
      closed.emplace_back(state.scan.opened[block], block);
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
    if (cursor && geometry_.BlockOf(*cursor) == block) Close(cursor);
  }
  return Refresh::kBlock;
}

void PageMap::Close(Cursor& cursor) {
  if (!cursor) return;
  const BlockId block = geometry_.BlockOf(*cursor);
  cursor.reset();
  victims_.Add(block, live_[block]);
}

void PageMap::Advance(Cursor& cursor) {
  if (geometry_.IndexInBlock(*cursor + 1) == 0) return Close(cursor);
  ++*cursor;
}

void PageMap::End(Stream stream) {
  Close(cursors_[static_cast<std::size_t>(stream)]);
  last_pages_[static_cast<std::size_t>(stream)].reset();
}

bool PageMap::Append(Stream stream, LogicalPage page, Bytes data, SectorSet lost) {
  ledger_.Expect(page);
  __builtin_prefetch(&places_[page]);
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
    const std::uint32_t seals = std::exchange(seals_, 0);
    Record record{page, std::exchange(previous_, kSeal), *sequence};
    if (!store_.Program(place, record, data, lost)) {
      cursor.reset();
      pool_.Retire(block);
      to_evacuate_.push_back(block);
      continue;
    }
    previous_ = page;
    last_program_whole_ = true;
    if (page == in_flight_) in_flight_contents_.reset();
    const PageId replaced = page == kSeal ? seal_.value_or(kUnmapped) : places_[page];
    pinned_.assign(1, OnFlash(replaced) ? geometry_.BlockOf(replaced) : block);
    if (page == kSeal) {
      seals_ = seal_ && *seal_ + 1 == place && HoldsSeal(block) ? seals + 1 : 1;
      if (const auto old = std::exchange(seal_, place)) Lose(*old);
      ++live_[block];
    } else {
      Remap(page, place);
      ledger_.Note(page, store_.DigestIn(record));
    }
    last_pages_[static_cast<std::size_t>(stream)] = place;
    Advance(cursor);
    return true;
  }
}

bool PageMap::Seal(Stream stream) {
  seals_ = seals();
  const std::array open{cursors_[0].value_or(kUnmapped), cursors_[1].value_or(kUnmapped)};
  if (!Append(stream, kSeal, ledger_.DraftSeal(open, lost_pages_))) return false;
  ledger_.NoteSealed();
  pool_.NoteSeal();
  ++seal_round_;
  return true;
}

void PageMap::Unmap(LogicalPage page) {
  if (OnFlash(places_[page])) losses_[geometry_.BlockOf(places_[page])].trim_round = trim_round_;
  Remap(page, kUnmapped);
  ledger_.Note(page, std::nullopt);
}

PageMap::Cursor& PageMap::CursorFor(Stream stream) {
  Cursor& own = cursors_[static_cast<std::size_t>(stream)];
  if (own) return own;
  Cursor& other = cursors_[0] ? cursors_[0] : cursors_[1];
  // Unless collection is paced, pages move while a host block is open only when blocks are short.
  if (stream == Stream::kMoved && other && pool_.free_blocks() < apart_from_) return other;
  const std::optional<BlockId> block = TakeBlock(stream);
  if (!block) return other;
  reads_[*block] = 0;
  pool_.SetHeat(*block, heats_[static_cast<std::size_t>(stream)]);
  own = geometry_.FirstPage(*block);
  return own;
}

std::optional<BlockId> PageMap::TakeBlock(Stream stream) {
  // Pages that stay give a worn block a rest.
  using enum BlockPool::Preference;
  const bool stays = stream == Stream::kMoved || stream == Stream::kMerged;
  while (pool_.HasFreeBlock(pinned_) || ReleaseEmptyBlock() ||
         (last_program_whole_ && pool_.free_blocks() != 0)) {
    if (const auto block = pool_.Take(stays ? kMostWorn : kLeastWorn, pinned_)) return block;
  }
  return std::nullopt;
}

// A closed block that can be erased with nothing copied, and no trim saved first.
bool PageMap::ReleaseEmptyBlock() {
  for (BlockId block; block.value < geometry_.blocks; ++block) {
    if (!victims_.Contains(block) || live_[block] != 0 || losses_[block].trim_round == trim_round_)
      continue;
    Release(block);
    return true;
  }
  return false;
}

std::optional<BlockId> PageMap::BlockToEvacuate() const {
  if (to_evacuate_.empty()) return std::nullopt;
  return to_evacuate_.back();
}

void PageMap::Release(BlockId block) {
  assert(live_[block] == 0);
  if (victims_.Contains(block)) victims_.Remove(block, 0);
  std::erase(to_evacuate_, block);
  pool_.Release(block, losses_[block].seal_round == seal_round_);
}

void PageMap::Lose(PageId place) {
  const BlockId block = geometry_.BlockOf(place);
  --live_[block];
  losses_[block].seal_round = seal_round_;
  if (victims_.Contains(block)) victims_.NoteLoss(block, live_[block]);
}

void PageMap::Remap(LogicalPage page, PageId place) {
  if (const PageId old = std::exchange(places_[page], place); OnFlash(old)) {
    owners_[old] = kSeal;
    --live_pages_;
    Lose(old);
  } else if (old == kLost) {
    --lost_pages_;
  }
  if (place == kLost) ++lost_pages_;
  if (OnFlash(place)) {
    owners_[place] = page;
    ++live_[geometry_.BlockOf(place)];
    ++live_pages_;
  }
}

}  // namespace nandbed::page_ftl
