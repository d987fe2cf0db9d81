#pragma once

#include <map>
#include <optional>
#include <set>
#include <vector>

#include "ftl/ftl.h"
#include "ftl/ssfdc/card.h"

namespace nandbed::ssfdc {

// One zone's map. A logical block is replaced by writing all of it to a free block and then
// erasing the old one. Calls that return false have found no free block, and changed nothing.
class Zone {
 public:
  // Reads the blocks from `first` up to `end`, and resolves in memory what a cut left in doubt.
  Zone(Card& card, BlockId first, BlockId end, std::uint32_t cycles_per_erase);

  // Whether every address could be mapped with a block left over to replace one with.
  [[nodiscard]] bool has_spare() const { return free_.size() + in_use_ > card_.zone_addresses(); }
  [[nodiscard]] std::uint32_t unattributed_pages() const { return unattributed_pages_; }
  [[nodiscard]] bool IsMapped(Address address) const {
    return places_[address] || doubts_.contains(address);
  }
  void AddTo(WearOutlook& outlook) const;
  [[nodiscard]] std::optional<BlockId> PlaceOf(Address address) const;

  // Fills the `wanted` sectors of `block`. Returns those that are lost.
  [[nodiscard]] SectorSet Read(Address address, SectorSet wanted, MutableBytes block, bool& fading);

  [[nodiscard]] bool Write(Address address, const Contents& contents);
  [[nodiscard]] bool Unmap(Address address);
  [[nodiscard]] bool Rewrite(Address address);

  // Puts what the constructor resolved on the card.
  [[nodiscard]] bool Repair();

 private:
  // An address with several copies, or one that is unfinished. Any of them may be weak.
  struct Doubt {
    Contents contents;
    std::vector<BlockId> unfinished;
    std::vector<BlockId> copies;  // the one that was believed comes last
    std::vector<BlockId> notices;
    std::map<BlockId, Contents> as_found;
    bool disputed = false;      // only the copies together show which sectors are lost
    bool needs_notice = false;  // there is no whole copy for a torn one to be held against
  };

  void Survey(BlockId block, std::map<Address, std::vector<BlockId>>& doubted);
  // Returns false if the choice rests on a sector that the other copies do not bear out.
  // A second call proves the copies first.
  [[nodiscard]] bool ChooseCopy(Address address, const std::vector<BlockId>& blocks);
  [[nodiscard]] bool Repair(Address address, Doubt& doubt);
  void PutWeakCopiesFirst(Doubt& doubt);
  [[nodiscard]] bool Replace(Address address, const Contents& contents);
  // Writes a free block with `write`, trying others as long as they fail.
  template <typename Writer>
  [[nodiscard]] std::optional<BlockId> Fill(Writer write);
  void Discard(BlockId block);
  void Level();

  Card& card_;
  BlockId first_;
  BlockId end_;
  std::uint32_t levelling_period_;
  std::uint64_t levelled_ = 0;
  IdTable<Address, std::optional<BlockId>> places_;
  IdTable<Address, std::uint32_t> reads_;  // of its present block, in this run
  std::map<Address, Doubt> doubts_;
  std::set<BlockId> marked_;  // as bad, and still holding data
  // True for those erased in this run. Any other may only look erased.
  std::map<BlockId, bool> free_;
  std::uint32_t in_use_ = 0;
  std::uint32_t unattributed_pages_ = 0;
  BlockId last_taken_;
  std::uint32_t replacements_ = 0;
  Address next_cold_;
};

}  // namespace nandbed::ssfdc
