#include "ftl/page/block_pool.h"

#include <algorithm>

namespace nandbed::page_ftl {

BlockPool::BlockPool(Nand& nand, const Layout& layout, IdTable<BlockId, BlockEntry> entries,
                     std::vector<BlockId> erase_first, std::uint32_t cycles_per_erase)
    : nand_(nand),
      layout_(layout),
      entries_(std::move(entries)),
      cycles_per_erase_(cycles_per_erase),
      erase_first_(std::move(erase_first)),
      unsaved_erases_(layout.first_bitmap().value, 0),
      // Recovery credits each reused block with one erase, so a cut loses few of these.
      erases_between_saves_(std::clamp(entries_.limit().value / 2, 8U, 128U)) {
  for (BlockId block; block < entries_.limit(); ++block) {
    if (!entries_[block].bad) ++good_blocks_;
  }
}

BlockId BlockPool::Choose(Preference preference, std::span<const BlockId> pinned) {
  std::erase_if(erase_first_, [&](BlockId block) {
    return !free_.contains({entries_[block].erases, block});
  });
  for (auto first = erase_first_.rbegin(); first != erase_first_.rend(); ++first) {
    const BlockId block = *first;
    if (std::ranges::binary_search(pinned, block) && HasFreeBlock(pinned)) continue;
    std::erase(erase_first_, block);
    return block;
  }
  const auto best_of = [&](const auto& first, const auto& last) {
    auto best = last;
    for (auto choice = first; choice != last; ++choice) {
      if (std::ranges::binary_search(pinned, choice->second)) continue;
      if (!sealed_.contains(choice->second)) return choice->second;
      if (best == last) best = choice;
    }
    return (best != last ? best : first)->second;
  };
  return preference == Preference::kLeastWorn ? best_of(free_.begin(), free_.end())
                                              : best_of(free_.rbegin(), free_.rend());
}

bool BlockPool::HasFreeBlock(std::span<const BlockId> pinned) const {
  return std::ranges::any_of(
      free_, [&](const auto& entry) { return !std::ranges::binary_search(pinned, entry.second); });
}

std::optional<BlockId> BlockPool::Take(Preference preference, std::span<const BlockId> pinned) {
  const BlockId block = Choose(preference, pinned);
  free_.erase({entries_[block].erases, block});
  if (sealed_.erase(block) != 0) erased_sealed_block_ = true;
  entries_[block].erases += cycles_per_erase_;
  entries_[block].heat = kUnknownHeat;
  ++erases_and_failures_;
  const Sheet sheet = layout_.SheetAbout(block);
  if (++unsaved_erases_[sheet] >= erases_between_saves_) due_.insert(sheet);
  if (nand_.Erase(block)) return block;
  // The block table may find no room in time.
  if (free_.size() <= Layout::kFewFreeBlocks) nand_.MarkErasedBlockBad(block);
  Retire(block);
  return std::nullopt;
}

void BlockPool::Release(BlockId block, bool sealed) {
  if (entries_[block].bad) return;
  free_.emplace(entries_[block].erases, block);
  if (sealed) sealed_.insert(block);
}

void BlockPool::NoteSeal() {
  sealed_.clear();
  erased_sealed_block_ = false;
}

void BlockPool::Retire(BlockId block) {
  entries_[block].bad = true;
  --good_blocks_;
  ++failures_;
  ++erases_and_failures_;
  due_.insert(layout_.SheetAbout(block));
}

std::optional<Sheet> BlockPool::SheetDue() const {
  if (due_.empty()) return std::nullopt;
  return *due_.begin();
}

void BlockPool::NoteSaved(Sheet sheet) {
  unsaved_erases_[sheet] = 0;
  due_.erase(sheet);
}

}  // namespace nandbed::page_ftl
