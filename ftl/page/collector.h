#pragma once

#include <optional>

#include "ftl/ftl.h"
#include "ftl/page/page_map.h"
#include "ftl/page/sheet_writer.h"

namespace nandbed::page_ftl {

// The work between host requests: garbage collection, static wear levelling and the replacement
// of bad blocks. Calls return false if there is no room to go on.
class Collector {
 public:
  Collector(PageMap& map, SheetWriter& sheets, const Layout& layout, const Profile& profile,
            const Settings& settings);

  // Whether too few good blocks are left to keep a full disk writable.
  [[nodiscard]] bool worn_out() const {
    return settings_.disk_bytes > layout_.MaxDiskBytes(map_.pool().good_blocks());
  }

  [[nodiscard]] WearOutlook Outlook() const;

  // Does whatever is due, so that the host can append a few pages.
  [[nodiscard]] bool MakeRoom();

  // After MakeRoom, before the host changes a page.
  [[nodiscard]] bool PrepareChange();

  [[nodiscard]] bool Refresh(LogicalPage page, PageMap::Refresh extent);

  // Appends a new copy of `page`. What cannot be read of it stays unreadable.
  [[nodiscard]] bool Rewrite(Stream stream, LogicalPage page);

 private:
  [[nodiscard]] bool CatchUp();
  [[nodiscard]] std::size_t FreeBlocksWanted() const;
  [[nodiscard]] std::optional<BlockId> NextVictim();
  [[nodiscard]] std::optional<BlockId> FindColdBlock();
  void NoteLevelling(BlockId block);
  [[nodiscard]] bool Collect(BlockId block);

  PageMap& map_;
  SheetWriter& sheets_;
  const Layout& layout_;
  Geometry geometry_;
  Settings settings_;
  std::uint32_t least_wear_gap_;
  BlockId sweep_;
  std::uint32_t usual_wear_gap_;  // the least, without acceleration
  double surplus_erases_ = 0;     // steers nothing
  ByteBuffer page_;
  std::uint64_t erases_and_failures_seen_ = 0;
};

}  // namespace nandbed::page_ftl
