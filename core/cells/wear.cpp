#include "core/cells/wear.h"

#include <algorithm>

namespace nandbed {
namespace {

constexpr std::uint32_t kLevelsPerError = PageState::kLevelsPerError;
constexpr std::uint32_t kLatestInStretch = 56;
constexpr std::uint32_t kMaxLevel = 0xFFFF;

// A weak page that nobody reads gives way after this long.
constexpr std::uint32_t kWeakMinutes = 24 * 60;

enum Purpose : std::uint64_t { kEndurance = 1ULL << 40, kWeakness, kErrors };

double Share(std::uint32_t percent) { return percent / 100.0; }

}  // namespace

Wear::Wear(Image& image)
    : image_(image),
      clock_(image.counters().flash.time),
      rated_cycles_(image.profile().reliability.rated_cycles),
      wear_share_(Share(image.profile().ageing.wear_percent)),
      per_cycle_(1.0 / rated_cycles_),
      per_minute_(Share(image.profile().ageing.retention_percent) /
                  static_cast<double>(image.profile().ageing.retention / std::chrono::minutes(1))),
      per_read_(Share(image.profile().ageing.read_percent) / image.profile().ageing.rated_reads) {}

std::uint64_t Wear::DrawEndurance(Random& random) const {
  // The sum of two draws, so that few blocks are at either extreme.
  const std::uint64_t spread =
      std::uint64_t{rated_cycles_} * image_.profile().ageing.endurance_spread_percent / 100 + 1;
  const std::uint64_t first = random.Below(spread);
  return rated_cycles_ + (first + random.Below(spread)) / 2;
}

std::uint64_t Wear::EnduranceOf(BlockId block) const {
  Random random = Random(image_.spec().seed).Fork(kEndurance).Fork(block.value);
  return DrawEndurance(random);
}

bool Wear::IsPastEndurance(BlockId block, std::optional<std::uint32_t> index) const {
  Random random = Random(image_.spec().seed).Fork(kEndurance).Fork(block.value);
  const std::uint64_t endurance = DrawEndurance(random);
  const std::uint64_t cycle = image_.state(block).erase_count;
  if (cycle != endurance + 1) return cycle > endurance;
  // In its last cycle, half of the blocks fail to erase, and the rest fail at some page.
  if (random.Below(2) == 0) return true;
  return index && *index >= random.Below(image_.geometry().pages_per_block);
}

std::uint32_t Wear::LevelUnder(double stress, BlockId block) const {
  const Random seed(image_.spec().seed);
  // From a half to 1. At a stress of 1, even the weakest block has not reached error t + 1.
  const double weakness = (1025 + seed.Fork(kWeakness).Fork(block.value).Below(1024)) / 2048.0;
  const double errors =
      std::max(stress - kHarmlessStress, 0.0) * weakness * image_.profile().reliability.ecc_bits;
  return static_cast<std::uint32_t>(std::min<double>(errors * kLevelsPerError, kMaxLevel));
}

std::uint32_t Wear::ErrorsDue(PageId page) const {
  const BlockId block = image_.geometry().BlockOf(page);
  const PageState& state = image_.state(page);
  if (state.stored == 0) return 0;
  return std::max(state.most_errors(),
                  DivideUp(LevelUnder(Stress(state, image_.state(block)), block), kLevelsPerError));
}

bool Wear::HasOutlastedItsDay(const PageState& state) const {
  return state.weak_reads != 0 && state.stored != 0 &&
         minute() - state.stored_minute > kWeakMinutes;
}

void Wear::DecayUnder(double stress, PageId page, BlockId block) {
  std::uint32_t level = LevelUnder(stress, block);
  PageState* state = &image_.Disturb(page).state;
  const Random random =
      Random(image_.spec().seed).Fork(kErrors).Fork(page.value).Fork(image_.cycle(block));
  if (const bool late = HasOutlastedItsDay(*state); late || state->weak_reads == 1) {
    // Not in place: after a crash of the host, the same flips again could make it whole.
    state = &image_.Change(page).state;
    state->weak_reads = 0;
    state->scars.gave_way = late ? Scars::GaveWay::kAfterADay : Scars::GaveWay::kAtRead;
    image_.Note({.page = page,
                 .kind = Incident::Kind::kGaveWay,
                 .detail = late ? std::uint8_t{0} : state->scars.fatal_read});
    const std::uint32_t strength = image_.profile().reliability.ecc_bits;
    level = std::max(level, kLevelsPerError * (strength + 2 + Random(random).Below(60U)));
  }
  if (level <= state->decay) return;
  FlipBetween(std::exchange(state->decay, static_cast<std::uint16_t>(level)), level, page, random);
}

void Wear::FlipBetween(std::uint32_t from, std::uint32_t to, PageId page, Random random) {
  const Geometry& geometry = image_.geometry();
  const MutableBytes cells = image_.Disturb(page).cells;
  for (std::uint32_t error = from / kLevelsPerError; error * kLevelsPerError < to; ++error) {
    Random draws = random.Fork(error);
    // An error in the spare could be in any sector's parity, so it stands for all of them.
    const bool in_spare = draws.Below(geometry.raw_page_bytes()) < geometry.spare_bytes;
    for (std::uint32_t sector = 0; sector < (in_spare ? 1 : geometry.sectors_per_page());
         ++sector) {
      const std::uint32_t level = error * kLevelsPerError + 1 + draws.Below(kLatestInStretch);
      const std::uint32_t byte = in_spare ? geometry.page_bytes + draws.Below(geometry.spare_bytes)
                                          : sector * kSectorBytes + draws.Below(kSectorBytes);
      const auto bit = static_cast<std::uint8_t>(1U << draws.Below(8U));
      // Never the bad-block mark: a dump would then turn a good block bad.
      const bool mark =
          in_spare && std::ranges::count(image_.profile().bad_mark.columns, byte) != 0;
      if (level > from && level <= to && !mark) cells[byte] ^= bit;
    }
  }
}

}  // namespace nandbed
