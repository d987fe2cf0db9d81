#pragma once

#include <optional>

#include "ftl/ftl.h"
#include "ftl/page/page_map.h"
#include "ftl/page/sheet_writer.h"

namespace nandbed::page_ftl {

// The work between host requests: garbage collection, static wear levelling and the replacement
// of bad blocks. Calls return false if there is no room to go on.
//
// The map and its recovery take any page in any place, so an FTL that keeps pages in some order
// needs only to override the choices here.
class Collector {
 public:
  struct Parts {
    PageMap& map;
    SheetWriter& sheets;
    const Layout& layout;
    const Profile& profile;
    const Settings& settings;
    const MountOptions& options;
  };

  explicit Collector(const Parts& parts);
  virtual ~Collector() = default;

  // Whether too few good blocks are left to keep a full disk writable.
  [[nodiscard]] bool worn_out() const { return !Fits(map_.pool().good_blocks()); }

  [[nodiscard]] virtual WearOutlook Outlook() const;

  // Does whatever is due, so that the host can append a few pages.
  [[nodiscard]] bool MakeRoom();

  // As MakeRoom, with a little of the work that will be due later. Once for each change.
  [[nodiscard]] virtual bool Step() { return MakeRoom(); }

  // After either: where the next copy of a page of the disk goes.
  [[nodiscard]] virtual std::optional<Stream> StreamFor(LogicalPage /*page*/) {
    return Stream::kHost;
  }

  // After those, before the host changes a page.
  [[nodiscard]] bool PrepareChange(Stream stream);

  [[nodiscard]] bool Refresh(LogicalPage page, PageMap::Refresh extent);

  // Appends a new copy of `page`. What cannot be read of it stays unreadable.
  [[nodiscard]] bool Rewrite(Stream stream, LogicalPage page);

 protected:
  // Whether collection and levelling are left to Step, for now.
  [[nodiscard]] virtual bool Paces() const { return false; }
  // That the data keeps in use, at the least.
  [[nodiscard]] virtual std::uint32_t FilledBlocks() const;
  [[nodiscard]] virtual std::size_t FreeBlocksWanted() const;
  // For how many blocks' writing data must have stayed, before it is taken for cold.
  [[nodiscard]] virtual std::uint64_t ColdAge() const { return geometry_.blocks / 4; }
  [[nodiscard]] virtual std::optional<BlockId> PickVictim(bool urgent);
  // Empties a closed or bad block, and gives it up.
  [[nodiscard]] virtual bool Collect(BlockId block);

  [[nodiscard]] std::uint32_t SpareBlocks() const;
  // The free blocks that are kept back from the host.
  [[nodiscard]] std::uint32_t Reserve() const;
  // Whether collection could erase a block that the last seal describes, when it must not.
  [[nodiscard]] bool NeedsSeal() const;
  // Once for each block that the host fills.
  [[nodiscard]] bool Level();
  // The block that Level would move, which the caller then must.
  [[nodiscard]] std::optional<BlockId> FindColdBlock();

  // The first ones, without a seal.
  [[nodiscard]] std::vector<LogicalPage> LivePagesIn(BlockId block, std::size_t most) const;
  // As Rewrite, reading those that lie side by side as a run.
  [[nodiscard]] bool RewriteAll(Stream stream, std::span<const LogicalPage> pages);

  PageMap& map_;
  SheetWriter& sheets_;
  const Layout& layout_;
  Geometry geometry_;
  Settings settings_;

 private:
  [[nodiscard]] bool Fits(std::uint32_t good_blocks) const {
    return settings_.disk_bytes <= layout_.MaxDiskBytes(good_blocks, settings_.log_blocks);
  }
  [[nodiscard]] bool CatchUp();
  [[nodiscard]] bool RewriteRun(Stream stream, std::span<const LogicalPage> pages);
  [[nodiscard]] std::optional<BlockId> NextVictim();
  void NoteLevelling(BlockId block);

  std::uint32_t least_wear_gap_;
  BlockId sweep_;
  std::uint32_t usual_wear_gap_;  // the least, without acceleration
  double surplus_erases_ = 0;     // steers nothing
  ByteBuffer run_;
  std::uint64_t erases_and_failures_seen_ = 0;
};

}  // namespace nandbed::page_ftl
