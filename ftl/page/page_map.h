#pragma once

#include <array>
#include <limits>
#include <optional>
#include <vector>

#include "ftl/page/block_pool.h"
#include "ftl/page/ledger.h"
#include "ftl/page/page_store.h"
#include "ftl/page/recovery.h"
#include "ftl/page/victim_queue.h"

namespace nandbed::page_ftl {

// Each has an open block of its own. Pages that survived a collection tend to stay, so they are
// kept from the host's. kMerged is for a disk that is mapped by whole blocks. The extra ones are
// its logs, or else for the heats between the least and the most.
enum class Stream : std::uint32_t { kHost, kMoved, kMerged, kFirstExtra };

// The map, and the only way to change what it points at: appending to an open block.
//
// Blocks that were open at the last stop are never written to again, since their next page may
// have been touched by a program that left no trace.
class PageMap {
 public:
  // Takes the map and the block table out of `state`.
  PageMap(PageStore& store, const Layout& layout, Recovered& state, std::uint32_t cycles_per_erase);

  [[nodiscard]] PageId PlaceOf(LogicalPage page) const { return places_[page]; }
  // kSeal if the page holds nothing live.
  [[nodiscard]] LogicalPage OwnerOf(PageId page) const { return owners_[page]; }
  [[nodiscard]] std::uint32_t live_pages() const { return live_pages_; }
  [[nodiscard]] std::uint32_t LiveIn(BlockId block) const { return live_[block]; }
  [[nodiscard]] bool HasOpenBlock(Stream stream) const { return NextPage(stream).has_value(); }
  // Of the stream, since it was last ended.
  [[nodiscard]] std::optional<PageId> LastPage(Stream stream) const {
    return last_pages_[static_cast<std::size_t>(stream)];
  }
  // How many of the last programs were seals in one block, with nothing changed since.
  [[nodiscard]] std::uint32_t seals() const { return ledger_.changed() ? 0 : seals_; }
  // The newest seal counts as a live page.
  [[nodiscard]] bool HoldsSeal(BlockId block) const {
    return seal_ && geometry_.BlockOf(*seal_) == block;
  }
  [[nodiscard]] bool has_compact_records() const { return !store_.codec().guarded(); }
  [[nodiscard]] bool out_of_sequences() const { return out_of_sequences_; }

  [[nodiscard]] BlockPool& pool() { return pool_; }
  [[nodiscard]] const BlockPool& pool() const { return pool_; }
  [[nodiscard]] Ledger& ledger() { return ledger_; }
  [[nodiscard]] const Ledger& ledger() const { return ledger_; }
  [[nodiscard]] VictimQueue& victims() { return victims_; }

  // Returns the sectors that cannot be read. An unmapped page reads as zeros.
  [[nodiscard]] SectorSet Read(LogicalPage page, MutableBytes data);
  // Whether the chip could fetch `next` while it gives out `page`.
  [[nodiscard]] bool InOneRun(LogicalPage page, LogicalPage next) const {
    return reads_ahead_ && OnFlash(places_[page]) && places_[next] == places_[page] + 1 &&
           !(in_flight_contents_ && (page == in_flight_ || next == in_flight_));
  }
  // Before reading a page of which that is so.
  void ReadAhead() { store_.nand().ReadAhead(); }

  // After the host has read `page`: what to write anew, if its errors near the ECC's strength.
  // Errors that came with the writing call for the page alone. Those that may have come from
  // reads or from time are in its neighbours too, and then the block is closed for collection.
  enum class Refresh { kNothing, kPage, kBlock };
  [[nodiscard]] Refresh RefreshAfterRead(LogicalPage page);

  // Never collects, so nothing comes between a failed program and its repeat, and recovery sees
  // both as one write in flight. Returns false, with the map unchanged, if there is no room.
  [[nodiscard]] bool Append(Stream stream, LogicalPage page, Bytes data,
                            SectorSet lost = kNoSectors);
  // With at least this many free blocks, moved pages get a block though the host's has room.
  void KeepMovedPagesApart(std::size_t free_blocks) { apart_from_ = free_blocks; }
  // For the blocks that the stream opens from now on.
  void SetHeat(Stream stream, Heat heat) { heats_[static_cast<std::size_t>(stream)] = heat; }
  // Closes its block, however little of it is written.
  void End(Stream stream);
  // There must be no unsaved trim.
  [[nodiscard]] bool Seal(Stream stream);

  // In memory only, until the page's bitmap sheet is written.
  void Unmap(LogicalPage page);
  void NoteTrimsSaved() { ++trim_round_; }

  // A bad block that still holds live pages.
  [[nodiscard]] std::optional<BlockId> BlockToEvacuate() const;

  // Gives up a closed or bad block that has no live page left.
  void Release(BlockId block);

 private:
  using Cursor = std::optional<PageId>;  // an open block's next page

  [[nodiscard]] const Cursor& NextPage(Stream stream) const {
    return cursors_[static_cast<std::size_t>(stream)];
  }
  [[nodiscard]] Cursor& CursorFor(Stream stream);
  [[nodiscard]] std::optional<BlockId> TakeBlock(Stream stream);
  [[nodiscard]] bool ReleaseEmptyBlock();
  void Advance(Cursor& cursor);
  void Close(Cursor& cursor);
  void SortBlocks(const Recovered& state);
  void Lose(PageId place);
  void Remap(LogicalPage page, PageId place);

  PageStore& store_;
  Geometry geometry_;
  bool reads_ahead_;
  BlockPool pool_;
  VictimQueue victims_;
  Ledger ledger_;
  IdTable<LogicalPage, PageId> places_;
  IdTable<PageId, LogicalPage> owners_;
  IdTable<BlockId, std::uint32_t> live_;
  // By the host, in this run. A block from before it starts as one that is no longer fresh.
  IdTable<BlockId, std::uint32_t> reads_;
  std::uint32_t live_pages_ = 0;
  std::uint32_t lost_pages_ = 0;
  std::vector<BlockId> to_evacuate_;
  std::vector<Cursor> cursors_;  // by stream
  std::vector<std::optional<PageId>> last_pages_;
  std::vector<Heat> heats_;
  std::size_t apart_from_ = std::numeric_limits<std::size_t>::max();

  LogicalPage in_flight_;
  std::optional<Scan::Contents> in_flight_contents_;  // until it has been written anew

  Sequence last_sequence_;
  PageId last_place_ = kLost;
  LogicalPage previous_ = kSeal;
  std::optional<PageId> seal_;
  std::uint32_t seals_;
  // Rounds end with a seal, or when trims are saved. Each block notes the last one in which it lost
  // a page in any way, and by a trim.
  struct Losses {
    std::uint64_t seal_round = 0;
    std::uint64_t trim_round = 0;
  };
  IdTable<BlockId, Losses> losses_;
  std::uint64_t seal_round_ = 1;
  std::uint64_t trim_round_ = 1;
  bool out_of_sequences_ = false;
  // Recovery may fall back on the copy that the last program replaced, so its block is kept.
  std::vector<BlockId> pinned_;
  bool last_program_whole_ = false;  // then it will not, so the block may go if no other is free
};

}  // namespace nandbed::page_ftl
