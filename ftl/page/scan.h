#pragma once

#include <optional>
#include <set>

#include "ftl/page/layout.h"
#include "ftl/page/page_store.h"

namespace nandbed::page_ftl {

// A logical page's place, when it has none.
inline constexpr PageId kUnmapped{0xFFFFFFFF};  // reads as zeros
inline constexpr PageId kLost{0xFFFFFFFE};      // was written, and no copy can be found

constexpr bool OnFlash(PageId place) { return place < kLost; }

// What the records on the chip say, before trims are taken into account.
struct Scan {
  explicit Scan(const Geometry& geometry)
      : places(geometry.pages(), kUnmapped),
        sequences(geometry.pages(), 0),
        opened(geometry.blocks, 0) {}

  // Takes this copy, if it is the newest so far.
  void Claim(LogicalPage page, Sequence sequence, PageId place);

  // The newest copy of each logical page.
  IdTable<LogicalPage, PageId> places;
  IdTable<LogicalPage, Sequence> sequences;
  // Each block's first sequence, or 0.
  IdTable<BlockId, Sequence> opened;
  // What each record that is believed says. Any other page has a sequence of 0.
  struct Stamp {
    Sequence sequence = 0;
    LogicalPage page;
    Digest digest{};
  };
  IdTable<PageId, Stamp> stamps;
  // Pages that are not blank and that no record speaks for, their own or the next.
  struct Unreadable {
    PageId place;
    bool followed = false;  // by another written page in its block
    bool unsteady = false;
    bool like_a_seal = false;  // by what is left of it
  };
  std::vector<Unreadable> unreadable;
  std::vector<PageId> last_pages;  // that are written, one for each block
  Sequence last_sequence = 0;
  BlockId newest_block;
  // Blocks with compact records that look right, but that their pages' data does not bear out.
  std::set<BlockId> doubtful_blocks;
  // In those that have no sound record, with the sequences that their neighbours bear out.
  std::vector<std::pair<Unreadable, Sequence>> doubtful_seals;

  // What the very last program held, unless it was a seal. Power may have failed during it, so
  // even if it reads well now, it must be written again before anything else.
  LogicalPage in_flight = kSeal;
  Sequence first_attempt = 0;  // at it, if there have been several
  // Its contents as they were found, if it was sound. It may not be on a second reading.
  struct Contents {
    ByteBuffer data;
    SectorSet lost = kNoSectors;
  };
  std::optional<Contents> in_flight_contents;
  // These must outlast the rewrite, in case it fades: they hold its last certain copy, its first
  // attempt, or pages that only it trims.
  std::set<BlockId> pinned;
};

std::vector<bool> BlocksInUse(const IdTable<LogicalPage, PageId>& places, const Geometry& geometry);

struct ScanOptions {
  std::optional<BlockId> ignored;
  // Blocks whose doubtful records are taken for pages that decayed, and so hide older copies.
  // Elsewhere they are taken for the debris of a torn erase.
  std::set<BlockId> decayed;
  bool even_last_pages = false;  // which could also be torn programs
};

// Reads every record, in bad blocks too: a stale one is harmless, since sequences never wrap.
Scan ScanChip(PageStore& store, const ScanOptions& options = {});

}  // namespace nandbed::page_ftl
