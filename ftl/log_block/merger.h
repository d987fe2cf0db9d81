#pragma once

#include <vector>

#include "ftl/page/collector.h"

namespace nandbed::log_block {

using page_ftl::LogicalPage;
using page_ftl::Stream;

// One erase block's worth of the disk.
using Unit = Id<struct UnitTag>;

// Keeps each unit in a block of its own, and its recent writes in one of a few log blocks.
//
// Only when cuts or failures have left too few free blocks for a merge does it collect page by
// page, as the page FTL does. That needs less room, and so gives the same promises.
class Merger final : public page_ftl::Collector {
 public:
  explicit Merger(const Parts& parts);

  [[nodiscard]] WearOutlook Outlook() const override;
  [[nodiscard]] std::optional<Stream> StreamFor(LogicalPage page) override;

 private:
  struct Log {
    Unit unit;
    std::optional<Stream> stream;  // none if an earlier run wrote it
  };

  [[nodiscard]] std::uint32_t FilledBlocks() const override;
  [[nodiscard]] std::size_t FreeBlocksWanted() const override;
  // A unit that is soon written again would have the most worn block erased again and again.
  [[nodiscard]] std::uint64_t ColdAge() const override {
    return std::uint64_t{3} * geometry_.blocks;
  }
  [[nodiscard]] std::optional<BlockId> PickVictim(bool urgent) override;
  [[nodiscard]] bool Collect(BlockId block) override;

  [[nodiscard]] Unit UnitOf(LogicalPage page) const;
  [[nodiscard]] LogicalPage FirstPage(Unit unit) const;
  [[nodiscard]] LogicalPage EndOf(Unit unit) const;
  [[nodiscard]] bool LiesInSeveralBlocks(Unit unit) const;
  // The unit that all of the block's live pages belong to, if there is one.
  [[nodiscard]] std::optional<Unit> OwnerOf(BlockId block) const;
  [[nodiscard]] bool TakesWrites(const Log& log) const;
  // The page after those that the log holds, if they are the unit's first ones, each in its place.
  [[nodiscard]] std::optional<LogicalPage> EndOfOrderedPages(const Log& log) const;
  [[nodiscard]] Stream IdleStream() const;

  [[nodiscard]] bool Merge(Log log);
  // Into a new block.
  [[nodiscard]] bool CopyWhole(Unit unit);
  [[nodiscard]] bool CopyPages(LogicalPage first, LogicalPage end, Stream stream);
  void DropLog(Unit unit);
  void Count(std::uint64_t MergeCounters::*kind) const;

  LogicalPage end_;
  MergeCounters* merges_;
  std::vector<Log> logs_;  // the one that was written longest ago comes first
};

}  // namespace nandbed::log_block
