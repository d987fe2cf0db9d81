#include "ftl/page/pacer.h"

#include <algorithm>

namespace nandbed::page_ftl {
namespace {

// With fewer spare blocks, the room that pacing takes would add much to the amplification.
constexpr std::uint32_t kSpareForPacing = 32;
// And so would another open block, with fewer than these for each.
constexpr std::uint32_t kSpareForAHeat = 48;

// Collection starts this many blocks above the reserve, and may fall as many below it.
constexpr std::uint32_t kLead = 2;
constexpr std::uint32_t kSlack = 2;

// A step moves this many pages for each block that it lags, up to kUrgentLag. From there it picks
// greedily, and a disk with a tenth spare then needs at most ten moves for each write.
constexpr std::uint32_t kPagesForEachLag = 5;
constexpr std::uint32_t kUrgentLag = 3;

// Sorting is of no use until collection is this many blocks away.
constexpr std::uint32_t kSortingLead = 16;

}  // namespace

// Compact records would run out of sequences, which they spend at each change of block.
bool Pacer::Paces() const {
  return !map_.has_compact_records() && SpareBlocks() >= kSpareForPacing &&
         map_.pool().free_blocks() >= LeastFree();
}

std::uint32_t Pacer::LeastFree() const { return Reserve() - kSlack; }

std::uint32_t Pacer::Lag() const {
  const std::size_t wanted = Reserve() + kLead;
  return static_cast<std::uint32_t>(wanted - std::min(wanted, map_.pool().free_blocks()));
}

Heat Pacer::HeatsToUse() const {
  if (settings_.gc != GcPolicy::kHotCold || map_.has_compact_records() ||
      map_.pool().free_blocks() > Reserve() + kSortingLead)
    return 2;
  const std::uint64_t good = map_.pool().good_blocks();
  const std::uint64_t spare = good - std::min(good, settings_.disk_bytes / geometry_.block_bytes());
  return static_cast<Heat>(std::min<std::uint64_t>(2 + spare / kSpareForAHeat, kMostHeat));
}

bool Pacer::Step() {
  if (!MakeRoom()) return false;
  const std::uint64_t erases = map_.pool().erases_and_failures();
  if (idle_at_ == erases && steps_since_levelling_ + 1 < geometry_.pages_per_block) {
    ++steps_since_levelling_;
    return true;
  }
  idle_at_.reset();
  // The host's and the moved pages' streams may each take a block after that.
  sorter_.Use(HeatsToUse(), LeastFree() + 3);
  const bool paces = Paces();
  map_.KeepMovedPagesApart(paces ? LeastFree() : geometry_.blocks);
  if (!paces) return true;
  ++steps_since_levelling_;
  return MovePages(std::size_t{kPagesForEachLag} * std::clamp(Lag(), 1U, kUrgentLag)) && MakeRoom();
}

// It stops after an erase, which takes as long as several moves.
bool Pacer::MovePages(std::size_t count) {
  const std::uint64_t erases = map_.pool().erases_and_failures();
  while (count > 0 && map_.pool().erases_and_failures() == erases) {
    const std::optional<Victim> victim = victim_ = CurrentVictim();
    if (!victim) {
      idle_at_ = erases;
      break;
    }
    const std::vector<LogicalPage> pages = LivePagesIn(victim->block, count);
    count -= std::max<std::size_t>(pages.size(), 1);
    if (NeedsSeal() && !sheets_.Seal(Stream::kHost)) return false;
    const Stream stream = victim->cold ? Stream::kMoved : sorter_.ForPagesOf(victim->block);
    if (!(pages.empty() ? Collect(victim->block) : RewriteAll(stream, pages))) return false;
  }
  return true;
}

std::optional<Pacer::Victim> Pacer::CurrentVictim() {
  const BlockPool& pool = map_.pool();
  if (victim_ && map_.victims().Contains(victim_->block) &&
      pool.entry(victim_->block).erases == victim_->erases)
    return victim_;
  const std::uint32_t lag = Lag();
  if (steps_since_levelling_ >= geometry_.pages_per_block && lag <= 1) {
    steps_since_levelling_ -= geometry_.pages_per_block;
    if (const auto cold = FindColdBlock()) return Victim{*cold, pool.entry(*cold).erases, true};
  }
  const std::optional<BlockId> block = lag != 0 ? PickVictim(lag >= kUrgentLag) : std::nullopt;
  if (!block) return std::nullopt;
  return Victim{*block, pool.entry(*block).erases};
}

}  // namespace nandbed::page_ftl
