#include "ftl/page/collector.h"

#include <algorithm>

namespace nandbed::page_ftl {
namespace {

// Free blocks kept back from the host. Collection needs one, a failing block another, and each of
// several power cuts in quick succession can strand one more.
constexpr std::uint32_t kMinReserve = 2;
constexpr std::uint32_t kUsualReserve = 7;
// A disk with many spare blocks keeps one in eight of them, at little cost.
constexpr std::uint32_t kMaxReserve = 12;
constexpr std::uint32_t kAmpleDivisor = 8;

// A step of collection may take this many free blocks.
constexpr std::uint32_t kBlocksForAStep = 2;

// Of pages that are read in one go, to be moved.
constexpr std::size_t kLongestRun = 8;

// Blocks that static levelling looks at for each block that the host fills.
constexpr std::uint32_t kSweepLength = 8;

// Levelling lets erase counts drift apart by about one part in this many.
constexpr std::uint32_t kWearGapDivisor = 32;

}  // namespace

Collector::Collector(const Parts& parts)
    : map_(parts.map),
      sheets_(parts.sheets),
      layout_(parts.layout),
      geometry_(parts.profile.geometry),
      settings_(parts.settings),
      least_wear_gap_(
          std::max(std::min(parts.profile.reliability.rated_cycles / kWearGapDivisor, 16U),
                   2 * map_.pool().cycles_per_erase())),
      // Not always from block 0, or many short runs would level only the start of the chip.
      sweep_(map_.pool().most_erases_when_free() * kSweepLength % geometry_.blocks),
      usual_wear_gap_(
          std::clamp(parts.profile.reliability.rated_cycles / kWearGapDivisor, 2U, 16U)),
      run_(kLongestRun * geometry_.page_bytes) {}

WearOutlook Collector::Outlook() const {
  std::uint32_t needed = geometry_.blocks;
  while (needed > 1 && Fits(needed - 1)) --needed;
  return {.pools = {{BlockId(), BlockId(geometry_.blocks), needed,
                     static_cast<double>(map_.live_pages()) / geometry_.pages_per_block}},
          .surplus_erases = surplus_erases_};
}

// A cold block is moved once in each gap, and accelerated erases cross that sooner.
void Collector::NoteLevelling(BlockId block) {
  const std::uint32_t cycles = map_.pool().cycles_per_erase();
  if (cycles == 1) return;
  const double drift = static_cast<double>(map_.pool().most_erases_when_free()) / kWearGapDivisor;
  const double needed_share = (least_wear_gap_ + drift) / cycles / (usual_wear_gap_ + drift);
  surplus_erases_ +=
      (1 - std::min(needed_share, 1.0)) * map_.LiveIn(block) / geometry_.pages_per_block;
}

bool Collector::MakeRoom() {
  const bool block_open = map_.HasOpenBlock(Stream::kHost);
  if (block_open && erases_and_failures_seen_ == map_.pool().erases_and_failures()) return true;
  if (!CatchUp() || (!block_open && !Paces() && !Level())) return false;
  erases_and_failures_seen_ = map_.pool().erases_and_failures();
  return true;
}

bool Collector::Level() {
  const std::optional<BlockId> cold = FindColdBlock();
  return !cold || (Collect(*cold) && CatchUp());
}

// Recovery can check the map against the last seal while the disk is unchanged, or while the blocks
// that held it then are intact. These two calls seal it anew before both would end.
bool Collector::PrepareChange(Stream stream) {
  const BlockPool& pool = map_.pool();
  // The next seal may need a block as well.
  const bool seal_has_room = stream == Stream::kHost || map_.HasOpenBlock(Stream::kHost);
  const bool about_to =
      pool.unsealed_blocks() < (map_.HasOpenBlock(stream) ? 0U : 1U) + (seal_has_room ? 0U : 1U);
  return (!pool.erased_sealed_block() && !about_to) || sheets_.Seal(Stream::kHost);
}

bool Collector::NeedsSeal() const {
  return map_.ledger().changed() && map_.pool().unsealed_blocks() < kBlocksForAStep;
}

// This ends: a collection wins at least a page, sheets cost less than that, and failures run out.
bool Collector::CatchUp() {
  for (;;) {
    const std::optional<BlockId> victim = worn_out() ? std::nullopt : NextVictim();
    // With no free block, the open one may have just enough room for the victim.
    const bool can_spare = !victim || map_.pool().free_blocks() > 0;
    if (const auto sheet = map_.pool().SheetDue(); sheet && can_spare) {
      if (!sheets_.Save(Stream::kMoved, *sheet)) return false;
      continue;
    }
    if (can_spare && NeedsSeal()) {
      if (!sheets_.Seal(map_.HasOpenBlock(Stream::kHost) ? Stream::kHost : Stream::kMoved))
        return false;
      continue;
    }
    if (!victim) return !worn_out();
    if (!Collect(*victim)) return false;
  }
}

std::uint32_t Collector::FilledBlocks() const {
  return DivideUp(map_.live_pages(), geometry_.pages_per_block);
}

std::optional<BlockId> Collector::PickVictim(bool urgent) {
  return map_.victims().Pick(urgent ? GcPolicy::kGreedy : settings_.gc);
}

std::uint32_t Collector::SpareBlocks() const {
  const std::uint32_t good = map_.pool().good_blocks();
  return good - std::min(good, FilledBlocks());
}

std::uint32_t Collector::Reserve() const {
  // On a small chip, a large reserve would leave collection almost nothing to win.
  const std::uint32_t spare = SpareBlocks();
  const std::uint32_t most = std::clamp(spare / kAmpleDivisor, kUsualReserve, kMaxReserve);
  return std::clamp(spare / 3 + 1, kMinReserve, most);
}

std::size_t Collector::FreeBlocksWanted() const {
  return Reserve() + (map_.HasOpenBlock(Stream::kHost) ? 0 : 1);
}

std::optional<BlockId> Collector::NextVictim() {
  const std::size_t free = map_.pool().free_blocks();
  const std::size_t wanted = FreeBlocksWanted();
  if (free < wanted && !Paces()) {
    // Ordinary running dips two below: one for the host's next block, one for the moved pages.
    const bool urgent = free + 2 < wanted || free < kMinReserve;
    if (const auto victim = PickVictim(urgent)) return victim;
  }
  return map_.BlockToEvacuate();
}

// A block is cold if its data has stayed while the free blocks wore well past it.
std::optional<BlockId> Collector::FindColdBlock() {
  const std::uint32_t worn = map_.pool().most_erases_when_free();
  const std::uint32_t gap = least_wear_gap_ + worn / kWearGapDivisor;
  for (std::uint32_t step = 0; step < kSweepLength; ++step) {
    sweep_ = BlockId((sweep_.value + 1) % geometry_.blocks);
    if (map_.victims().Contains(sweep_) && map_.pool().entry(sweep_).erases + gap < worn &&
        map_.victims().Age(sweep_) > ColdAge()) {
      NoteLevelling(sweep_);
      return sweep_;
    }
  }
  return std::nullopt;
}

bool Collector::Collect(BlockId block) {
  // Trims first: erasing a trimmed page's last copy would let a cut bring back an older one.
  const std::uint32_t erases = map_.pool().entry(block).erases;
  if (!sheets_.SaveTrims(Stream::kMoved)) return false;
  if (map_.pool().entry(block).erases != erases) return true;  // it was empty, and has been taken
  if (!RewriteAll(Stream::kMoved, LivePagesIn(block, geometry_.pages_per_block))) return false;
  if (map_.HoldsSeal(block) && !sheets_.Seal(Stream::kMoved)) return false;
  if (map_.pool().entry(block).erases == erases) map_.Release(block);
  return true;
}

bool Collector::Refresh(LogicalPage page, PageMap::Refresh extent) {
  const PageId place = map_.PlaceOf(page);
  if (!MakeRoom()) return false;
  if (map_.PlaceOf(page) != place) return true;  // making room has moved it
  if (extent == PageMap::Refresh::kBlock) return Collect(geometry_.BlockOf(place));
  const std::optional<Stream> stream = StreamFor(page);
  return stream && Rewrite(*stream, page);
}

bool Collector::Rewrite(Stream stream, LogicalPage page) {
  if (layout_.IsSheet(page)) return sheets_.WriteCopy(stream, page);
  return RewriteRun(stream, {&page, 1});
}

std::vector<LogicalPage> Collector::LivePagesIn(BlockId block, std::size_t most) const {
  std::vector<LogicalPage> pages;
  pages.reserve(std::min<std::size_t>(most, map_.LiveIn(block)));
  const PageId end = geometry_.FirstPage(block + 1);
  for (PageId page = geometry_.FirstPage(block); page < end && pages.size() < most; ++page) {
    if (map_.OwnerOf(page) != kSeal) pages.push_back(map_.OwnerOf(page));
  }
  return pages;
}

bool Collector::RewriteAll(Stream stream, std::span<const LogicalPage> pages) {
  const auto joins = [&](LogicalPage page, LogicalPage next) {
    return map_.InOneRun(page, next) && !layout_.IsSheet(page) && !layout_.IsSheet(next);
  };
  while (!pages.empty()) {
    std::size_t length = 1;
    while (length < std::min(pages.size(), kLongestRun) && joins(pages[length - 1], pages[length]))
      ++length;
    if (!(length == 1 ? Rewrite(stream, pages.front()) : RewriteRun(stream, pages.first(length))))
      return false;
    pages = pages.subspan(length);
  }
  return true;
}

// A program would end the chip's run of reads, so they all come first.
bool Collector::RewriteRun(Stream stream, std::span<const LogicalPage> pages) {
  const auto buffer = [&](std::size_t index) {
    return MutableBytes(run_).subspan(index * geometry_.page_bytes, geometry_.page_bytes);
  };
  std::array<SectorSet, kLongestRun> lost{};
  for (std::size_t i = 0; i < pages.size(); ++i) {
    if (i + 1 < pages.size()) map_.ReadAhead();
    lost[i] = map_.Read(pages[i], buffer(i));
  }
  for (std::size_t i = 0; i < pages.size(); ++i) {
    if (!map_.Append(stream, pages[i], buffer(i), lost[i])) return false;
  }
  return true;
}

}  // namespace nandbed::page_ftl
