#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <utility>

#include "ftl/nand.h"
#include "ftl/page/sheet_format.h"

namespace nandbed::page_ftl {

// The block table and the free blocks: dynamic wear levelling.
//
// A free block is erased when it is taken, not when it is released. After a power cut, a block
// that looks erased may not be.
class BlockPool {
 public:
  enum class Preference { kLeastWorn, kMostWorn };

  BlockPool(Nand& nand, const Layout& layout, IdTable<BlockId, BlockEntry> entries,
            std::vector<BlockId> erase_first, std::uint32_t cycles_per_erase);

  [[nodiscard]] const BlockEntry& entry(BlockId block) const { return entries_[block]; }
  [[nodiscard]] std::uint32_t good_blocks() const { return good_blocks_; }
  [[nodiscard]] std::uint32_t cycles_per_erase() const { return cycles_per_erase_; }
  // In this run. While it stands still, the free blocks have not grown fewer.
  [[nodiscard]] std::uint64_t erases_and_failures() const { return erases_and_failures_; }
  [[nodiscard]] std::uint32_t failures() const { return failures_; }
  [[nodiscard]] std::size_t free_blocks() const { return free_.size(); }
  [[nodiscard]] std::uint32_t most_erases_when_free() const {
    return free_.empty() ? 0 : free_.rbegin()->first;
  }

  // Free blocks that hold nothing of the disk as the last seal describes it.
  [[nodiscard]] std::size_t unsealed_blocks() const { return free_.size() - sealed_.size(); }
  // Whether a block that did has been erased since.
  [[nodiscard]] bool erased_sealed_block() const { return erased_sealed_block_; }
  void NoteSeal();

  // `pinned` is sorted.
  [[nodiscard]] bool HasFreeBlock(std::span<const BlockId> pinned) const;
  // Erases a free block, and retires it if that fails. It passes over those that are pinned, and
  // then those that are sealed, while there are others.
  [[nodiscard]] std::optional<BlockId> Take(Preference preference, std::span<const BlockId> pinned);
  void Release(BlockId block, bool sealed);
  void Retire(BlockId block);
  void SetHeat(BlockId block, Heat heat) { entries_[block].heat = heat; }

  // A table sheet that should be written now: it lacks a bad block, or many erases.
  [[nodiscard]] std::optional<Sheet> SheetDue() const;
  [[nodiscard]] bool HasUnsavedErases(Sheet sheet) const { return unsaved_erases_[sheet] != 0; }
  void NoteSaved(Sheet sheet);

 private:
  [[nodiscard]] BlockId Choose(Preference preference, std::span<const BlockId> pinned);

  Nand& nand_;
  const Layout& layout_;
  IdTable<BlockId, BlockEntry> entries_;
  std::uint32_t cycles_per_erase_;
  std::uint32_t good_blocks_ = 0;
  std::uint32_t failures_ = 0;
  std::uint64_t erases_and_failures_ = 0;
  std::set<std::pair<std::uint32_t, BlockId>> free_;  // by erase count
  std::set<BlockId> sealed_;                          // of those
  bool erased_sealed_block_ = false;
  std::vector<BlockId> erase_first_;
  IdTable<Sheet, std::uint32_t> unsaved_erases_;
  std::uint32_t erases_between_saves_;
  std::set<Sheet> due_;
};

}  // namespace nandbed::page_ftl
