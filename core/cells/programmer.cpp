#include "core/cells/programmer.h"

#include <fmt/format.h>

#include "config/error.h"

namespace nandbed {
namespace {

constexpr std::uint32_t kMaxCycles = 2'000'000'000;

// The datasheet's limit could leave a zone no spare block, so the default draw stays under it.
constexpr std::uint32_t kZoneMargin = 4;

// How many of a zone's blocks may be bad. The limit gives way only to a count that it cannot hold.
std::uint32_t ZoneLimit(const Profile& profile, std::uint32_t wanted) {
  const std::uint32_t blocks = profile.geometry.blocks;
  const std::uint32_t zone = profile.reliability.zone_blocks;
  if (zone == 0 || zone >= blocks) return blocks;
  const std::uint64_t allowed =
      std::uint64_t{blocks - profile.reliability.good_blocks} * zone / blocks;
  const auto roomy =
      static_cast<std::uint32_t>(allowed - std::min<std::uint64_t>(allowed, kZoneMargin));
  return std::max(roomy, DivideUp(wanted, blocks / zone));
}

std::uint32_t DrawCount(const Profile& profile, Random& random) {
  std::uint32_t limit = profile.geometry.blocks - profile.reliability.good_blocks;
  if (profile.reliability.zone_blocks != 0) limit = limit * 3 / 4;
  return limit == 0 ? 0 : 1 + random.Below(limit);
}

}  // namespace

Programmer::Programmer(Array& array)
    : array_(array), profile_(array.profile()), cells_(profile_.cell_bytes()) {
  if (profile_.hides_parity()) ecc_.emplace(profile_);
}

Bytes Programmer::Read(PageId page) {
  Bytes cells = array_.Peek(page);
  read_failed_ =
      ecc_ && array_.image().state(page).stored != 0 && ecc_->Correct(cells, cells_).uncorrectable;
  return cells.first(profile_.geometry.raw_page_bytes());
}

void Programmer::Write(PageId page, Bytes raw_page) {
  Copy(raw_page, cells_);
  if (ecc_) ecc_->Encode(cells_);
  array_.Overwrite(page, cells_);
}

void Programmer::Load(PageId page, Bytes raw_page) {
  Image& image = array_.image();
  if (image.state(page).stored == 0 && IsErased(raw_page)) return;
  Write(page, raw_page);
  PageState& state = image.Change(page).state;
  state.programs = 1;
  state.parts_once = 0xFFFF;
  const Geometry& geometry = profile_.geometry;
  std::uint16_t& reached = image.state(geometry.BlockOf(page)).pages_reached;
  reached = std::max(reached, static_cast<std::uint16_t>(geometry.IndexInBlock(page) + 1));
}

bool Programmer::IsMarked(BlockId block) {
  const BadMark& rule = profile_.bad_mark;
  for (const std::uint32_t index : rule.pages) {
    const Bytes page = Read(profile_.geometry.FirstPage(block) + index);
    for (const std::uint32_t column : rule.columns) {
      if (column >= profile_.geometry.page_bytes && rule.IsMark(page[column])) return true;
    }
  }
  return false;
}

void Programmer::AddFactoryBadBlocks(std::optional<std::uint32_t> count) {
  const Reliability& reliability = profile_.reliability;
  std::vector<BlockId> candidates;
  for (BlockId block(reliability.good_first_blocks); block.value < profile_.geometry.blocks;
       ++block) {
    candidates.push_back(block);
  }
  Random random(array_.image().spec().seed);
  std::uint32_t left = count.value_or(DrawCount(profile_, random));
  if (left > candidates.size()) {
    throw InputError(fmt::format("{} bad blocks are impossible: at most {} of this chip's can be",
                                 left, candidates.size()));
  }
  const std::uint32_t zone_blocks =
      reliability.zone_blocks != 0 ? reliability.zone_blocks : profile_.geometry.blocks;
  std::vector<std::uint32_t> room(DivideUp(profile_.geometry.blocks, zone_blocks),
                                  ZoneLimit(profile_, left));
  for (std::size_t i = 0; left > 0 && i < candidates.size(); ++i) {
    std::swap(candidates[i], candidates[i + random.Below(candidates.size() - i)]);
    std::uint32_t& zone_room = room[candidates[i].value / zone_blocks];
    if (zone_room == 0) continue;
    --zone_room;
    --left;
    MarkAtFactory(candidates[i], random.Fork(i));
  }
}

// Marks differ from block to block, so that a scan that skips a page, or looks only for 00h,
// misses some.
void Programmer::MarkAtFactory(BlockId block, Random random) {
  const BadMark& rule = profile_.bad_mark;
  array_.image().state(block).health = BlockHealth::kFactoryBad;
  // At least two zero bits: one could pass for a bit error.
  const auto value = static_cast<std::uint8_t>(random.Below(2) == 0 ? 0 : random.Next() & 0xDB);
  ByteBuffer mark(profile_.geometry.raw_page_bytes(), 0xFF);
  for (const std::uint32_t column : rule.columns) {
    if (column == rule.columns.front() || random.Below(2) == 0) mark[column] = value;
  }
  const std::uint32_t chosen = rule.pages[random.Below(rule.pages.size())];
  for (const std::uint32_t index : rule.pages) {
    if (index == chosen || random.Below(4) == 0)
      Write(profile_.geometry.FirstPage(block) + index, mark);
  }
}

void Programmer::Inject(const std::vector<Fault>& faults) {
  std::vector<Fault> armed = faults;
  std::erase_if(armed, [](const Fault& fault) {
    return fault.kind == FaultKind::kBadBlock || fault.kind == FaultKind::kFlip;
  });
  array_.faults().Arm(armed);
  for (const Fault& fault : faults) {
    if (fault.kind == FaultKind::kBadBlock) MakeBad(BlockId(fault.place));
    if (fault.kind != FaultKind::kFlip) continue;
    Copy(array_.Peek(PageId(fault.place)), cells_);
    cells_[fault.amount / 8] ^= static_cast<std::uint8_t>(1U << (fault.amount % 8));
    array_.Overwrite(PageId(fault.place), cells_);
    array_.image().Change(PageId(fault.place)).state.scars.flipped = true;
  }
}

// What the block holds stays readable, so that a host can still rescue it.
void Programmer::MakeBad(BlockId block) {
  if (BlockState& state = array_.image().state(block); state.health == BlockHealth::kGood) {
    state.health = BlockHealth::kGrownBad;
    state.cause = FailureCause::kInjected;
  }
  const PageId page = profile_.geometry.FirstPage(block) + profile_.bad_mark.pages.front();
  const Bytes old = Read(page);
  ByteBuffer marked(old.begin(), old.end());
  marked[profile_.bad_mark.columns.front()] = 0;
  Write(page, marked);
}

void Programmer::Age(std::uint32_t cycles, Duration time) {
  Image& image = array_.image();
  if (time > kMaxClock - array_.now()) throw InputError("the chip's clock cannot pass 250y");
  for (BlockId block; block.value < profile_.geometry.blocks; ++block) {
    if (std::uint64_t{image.state(block).erase_count} + cycles > kMaxCycles) {
      throw InputError(fmt::format("a block cannot have more than {} cycles", kMaxCycles));
    }
  }
  for (BlockId block; block.value < profile_.geometry.blocks; ++block) {
    if (image.state(block).health == BlockHealth::kGood) image.state(block).erase_count += cycles;
  }
  array_.AdvanceTo(array_.now() + time);
}

}  // namespace nandbed
