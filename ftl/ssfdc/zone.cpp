#include "ftl/ssfdc/zone.h"

#include <bit>
#include <functional>

#include "ftl/ssfdc/copies.h"

namespace nandbed::ssfdc {
namespace {

// Some readers take physical blocks 0 and 1 for the CIS, whatever they hold.
constexpr BlockId kFirstDataBlock(2);

// The format has no erase counts, so blocks are moved in turn, one for this many replacements.
constexpr std::uint32_t kLevellingPeriod = 100;

void Zero(Contents& contents, SectorSet sectors) {
  for (SectorId sector; sector < Piece::SectorAt(contents.data.size()); ++sector) {
    if ((sectors & Sectors(sector, sector + 1)) != kNoSectors)
      std::ranges::fill(SectorOf(MutableBytes(contents.data), sector), 0);
  }
  contents.lost &= ~sectors;
}

bool IsMarked(Nand& nand, BlockId block, int looks) {
  while (looks > 0 && !nand.IsMarkedBad(block, MarkScan::kSpareOnly)) --looks;
  return looks > 0;
}

}  // namespace

Zone::Zone(Card& card, BlockId first, BlockId end, std::uint32_t cycles_per_erase)
    : card_(card),
      first_(std::max(first, kFirstDataBlock)),
      end_(end),
      levelling_period_(std::max(kLevellingPeriod / cycles_per_erase, 1U)),
      places_(card.zone_addresses(), std::nullopt),
      reads_(card.zone_addresses(), 0) {
  std::map<Address, std::vector<BlockId>> doubted;
  for (BlockId block = first; block < end; ++block) Survey(block, doubted);
  for (auto& [address, blocks] : doubted) {
    if (const auto place = std::exchange(places_[address], std::nullopt)) blocks.push_back(*place);
    std::ranges::sort(blocks);
    // A weak page may look sound, or give way before the rest of its block and fool the ECC.
    if (!ChooseCopy(address, blocks)) (void)ChooseCopy(address, blocks);
  }
  // With no state to keep, start each run somewhere that depends on where the last one ended.
  for (const auto& [block, erased] : free_)
    last_taken_.value = (last_taken_.value * 31 + block.value) % card.zone_blocks();
  next_cold_ = Address(last_taken_.value % card.zone_addresses());
  last_taken_ = first + last_taken_.value;
}

void Zone::Survey(BlockId block, std::map<Address, std::vector<BlockId>>& doubted) {
  const auto [address, whole, blank, dead_pages] = card_.ReadClaim(block);
  if (!address && dead_pages == card_.block_sectors()) {
    unattributed_pages_ += dead_pages;
    return;
  }
  // A dead page reads at random, so one look could miss its mark.
  if (IsMarked(card_.nand(), block, blank || whole ? 1 : 2 * kReadAttempts)) {
    // It may have gone bad with the only copy of its data. A dead page in a notice looks like a
    // mark, and may have died since the claim was read.
    if (!address || !(whole || card_.Inspect(block).notice)) return;
    marked_.insert(block);
    doubted[*address].push_back(block);
    return;
  }
  if (!address) {
    if (block >= kFirstDataBlock) free_[block] = false;
    return;
  }
  if (block >= kFirstDataBlock) ++in_use_;
  if (whole && !places_[*address]) {
    places_[*address] = block;
  } else {
    doubted[*address].push_back(block);
  }
}

bool Zone::ChooseCopy(Address address, const std::vector<BlockId>& blocks) {
  Doubt& doubt = doubts_[address];
  const std::map<BlockId, Contents> earlier = std::exchange(doubt, {}).as_found;
  std::optional<Card::Reading> best;
  BlockId best_block;
  std::vector<Card::Reading> rivals;
  for (BlockId block : blocks) {
    std::optional<Card::Reading> reading =
        earlier.contains(block) ? card_.Prove(block, earlier.at(block)) : card_.Inspect(block);
    if (reading->notice) {
      doubt.notices.push_back(block);
      continue;
    }
    doubt.as_found[block] = reading->contents;
    reading->marked = marked_.contains(block);
    if (!best || IsBetter(*reading, *best)) {
      std::swap(best, reading);
      std::swap(best_block, block);
    }
    if (!reading) continue;
    (reading->whole() ? doubt.copies : doubt.unfinished).push_back(block);
    rivals.push_back(std::move(*reading));
  }
  if (!best) {
    doubt.contents = card_.Zeros();
    return true;
  }
  const bool sure = std::ranges::none_of(rivals, std::bind_front(LeavesDoubt, std::cref(*best)));
  const SectorSet lost = best->contents.lost;
  for (const Card::Reading& rival : rivals) CrossCheck(*best, rival);
  doubt.disputed = best->contents.lost != lost;
  doubt.copies.push_back(best_block);
  doubt.needs_notice = !best->whole() && doubt.notices.empty();
  doubt.contents = best->contents;
  // Under a notice, zeros are the old contents or the new. So they are past an unfinished write.
  SectorSet suspect =
      doubt.notices.empty() && !best->like_a_notice() ? kNoSectors : card_.all_sectors();
  if (!best->whole()) suspect |= ~(std::bit_floor((best->written & ~best->unreadable) | 1U) - 1);
  // A torn page whose data is nearly all FFh can look sound.
  if (!best->whole() && !doubt.notices.empty()) best->unsure |= std::bit_floor(best->written);
  Zero(doubt.contents, suspect & (~best->written | best->unreadable | best->unsure));
  return sure;
}

bool Zone::Repair() {
  while (!doubts_.empty()) {
    if (!Repair(doubts_.begin()->first, doubts_.begin()->second)) return false;
    doubts_.erase(doubts_.begin());
  }
  return true;
}

bool Zone::Repair(Address address, Doubt& doubt) {
  for (const BlockId block : std::exchange(doubt.unfinished, {})) Discard(block);
  if (std::exchange(doubt.needs_notice, false) && free_.size() > 1) {
    if (const auto notice = Fill([&](BlockId block) { return card_.WriteNotice(block, address); }))
      doubt.notices.push_back(*notice);
  }
  // A fresh copy, since there is no telling which block was in flight, a notice included.
  while (!doubt.copies.empty() && !Replace(address, doubt.contents)) {
    PutWeakCopiesFirst(doubt);
    // Under a notice even the last one can go, since the address was or will be unmapped.
    if (doubt.copies.size() < (doubt.disputed ? 3U : 2U) && doubt.notices.empty()) return false;
    Discard(doubt.copies.front());
    doubt.copies.erase(doubt.copies.begin());
  }
  for (const BlockId block : doubt.copies) Discard(block);
  for (const BlockId block : doubt.notices) Discard(block);
  return true;
}

// With no free block, a copy has to go before there is a fresh one. A weak one may look the best,
// so each is first read until it would have given way.
void Zone::PutWeakCopiesFirst(Doubt& doubt) {
  std::map<BlockId, int> failing;
  for (const BlockId block : doubt.copies)
    failing[block] = std::popcount(card_.Prove(block, doubt.as_found.at(block)).unreadable);
  std::ranges::stable_sort(doubt.copies, std::greater<>(),
                           [&](BlockId block) { return failing.at(block); });
}

std::optional<BlockId> Zone::PlaceOf(Address address) const {
  const auto doubt = doubts_.find(address);
  if (doubt == doubts_.end() || doubt->second.copies.empty()) return places_[address];
  return doubt->second.copies.back();
}

SectorSet Zone::Read(Address address, SectorSet wanted, MutableBytes block, bool& fading) {
  if (const auto doubt = doubts_.find(address); doubt != doubts_.end()) {
    Copy(doubt->second.contents.data, block);
    return doubt->second.contents.lost & wanted;
  }
  // The count is for sectors that fade before those being read do.
  reads_[address] += static_cast<std::uint32_t>(std::popcount(wanted));
  fading |= places_[address] && reads_[address] > card_.nand().profile().ageing.rated_reads;
  SectorSet lost = kNoSectors;
  for (; wanted != kNoSectors; wanted &= wanted - 1) {
    const SectorId sector(static_cast<std::uint32_t>(std::countr_zero(wanted)));
    if (!places_[address]) {
      std::ranges::fill(SectorOf(block, sector), 0);
    } else if (!card_.ReadSector(*places_[address], sector, SectorOf(block, sector), fading)) {
      lost |= Sectors(sector, sector + 1);
    }
  }
  return lost;
}

bool Zone::Write(Address address, const Contents& contents) {
  if (places_[address]) {
    if (!Replace(address, contents)) return false;
    if (++replacements_ % levelling_period_ == 0) Level();
    return true;
  }
  const auto notice = Fill([&](BlockId block) { return card_.WriteNotice(block, address); });
  if (!notice) return false;
  const bool written = Replace(address, contents);
  Discard(*notice);
  return written;
}

bool Zone::Unmap(Address address) {
  if (!places_[address]) return true;
  const auto notice = Fill([&](BlockId block) { return card_.WriteNotice(block, address); });
  if (!notice) return false;
  Discard(*std::exchange(places_[address], std::nullopt));
  Discard(*notice);
  return true;
}

bool Zone::Rewrite(Address address) {
  Contents contents = card_.Zeros();
  bool fading = false;
  contents.lost = Read(address, card_.all_sectors(), contents.data, fading);
  return Replace(address, contents);
}

bool Zone::Replace(Address address, const Contents& contents) {
  const auto fresh = Fill([&](BlockId block) { return card_.Write(block, address, contents); });
  if (!fresh) return false;
  reads_[address] = 0;
  if (const auto old = std::exchange(places_[address], fresh)) Discard(*old);
  return true;
}

template <typename Writer>
std::optional<BlockId> Zone::Fill(Writer write) {
  while (!free_.empty()) {
    auto next = free_.upper_bound(last_taken_);
    if (next == free_.end()) next = free_.begin();
    const auto [block, erased] = *next;
    free_.erase(next);
    last_taken_ = block;
    if ((erased || card_.nand().Erase(block)) && write(block)) {
      ++in_use_;
      return block;
    }
    card_.nand().MarkBad(block);
  }
  return std::nullopt;
}

void Zone::Discard(BlockId block) {
  if (marked_.erase(block) != 0) return card_.nand().MarkBad(block);
  const bool erased = card_.nand().Erase(block);
  if (!erased) card_.nand().MarkBad(block);
  if (block < kFirstDataBlock) return;
  --in_use_;
  if (erased) free_[block] = true;
}

void Zone::Level() {
  next_cold_ = Address((next_cold_.value + 1) % card_.zone_addresses());
  if (places_[next_cold_] && Rewrite(next_cold_)) ++levelled_;
}

void Zone::AddTo(WearOutlook& outlook) const {
  outlook.pools.push_back({first_, end_, card_.zone_addresses() + 1});
  outlook.surplus_erases +=
      static_cast<double>(levelled_) * (kLevellingPeriod - levelling_period_) / kLevellingPeriod;
}

}  // namespace nandbed::ssfdc
