#include "lab/torture/incidents.h"

#include <fmt/format.h>

namespace nandbed::torture {
namespace {

// Of each rating. The run's own erases, reads and idle days add a little.
constexpr std::uint32_t kWithinRatingsPercent = 90;

constexpr std::uint32_t kMostFailuresInARow = 8;

}  // namespace

Incidents::Incidents(const Scenario& scenario, const FtlType& ftl, Rig& rig, Events& events,
                     Random random)
    : scenario_(scenario),
      ftl_(ftl),
      profile_(scenario.chip.spec.profile),
      rig_(rig),
      events_(events),
      random_(random),
      failures_left_(scenario.failure_budget) {}

void Incidents::Cause(Hazard hazard) {
  const PageId page = PickPage();
  const BlockId block = profile_.geometry.BlockOf(page);
  switch (hazard) {
    case Hazard::kAge:
      return Age();
    case Hazard::kReadDisturb:
      return DisturbBlock();
    case Hazard::kBadBlocks:
      if (TakeFailure()) Inject({FaultKind::kBadBlock, block.value});
      return;
    case Hazard::kWeakBlocks:
      if (TakeFailure()) Inject({FaultKind::kWeakBlock, block.value, random_.Below(3U)});
      return;
    case Hazard::kWeakPages:
      if (TakeFailure()) Inject({FaultKind::kWeakPage, page.value, random_.Below(3U)});
      return;
    case Hazard::kGravePages:
      return Inject({FaultKind::kGravePage, page.value, OneOf(random_, {0U, 0U, 1U, 3U, 10U})});
    case Hazard::kBitFlips:
      return Inject({FaultKind::kBitFlips, 0, profile_.reliability.ecc_bits});
    case Hazard::kFlip:
      return FlipBits();
    case Hazard::kFailProgram:
      return FailSome(FaultKind::kFailProgram);
    case Hazard::kFailErase:
      return FailSome(FaultKind::kFailErase);
    default:
      return;
  }
}

void Incidents::IdleForDays() { Pass(0, std::chrono::hours(48)); }

void Incidents::Age() {
  const std::uint32_t limit = scenario_.past_ratings ? 250 : kWithinRatingsPercent;
  const std::uint32_t percent = std::min(1 + random_.Below(limit / 3), limit - aged_percent_);
  // More cycles than these would only end every block's life.
  const std::uint32_t worn = std::min(aged_percent_ + percent, kWithinRatingsPercent) -
                             std::min(aged_percent_, kWithinRatingsPercent);
  aged_percent_ += percent;
  const auto cycles = std::uint64_t{profile_.reliability.rated_cycles} * worn / 100;
  const Duration rated = std::min<Duration>(profile_.ageing.retention, kMaxClock / 10);
  Pass(static_cast<std::uint32_t>(cycles),
       rated / 100 * percent * (scenario_.past_ratings ? 2 : 1));
}

void Incidents::Pass(std::uint32_t cycles, Duration time) {
  events_.Add(fmt::format("age by {} cycles and {}", cycles, FormatDuration(time)));
  rig_.device().WithArray([&](Array& array) { Programmer(array).Age(cycles, time); });
}

void Incidents::DisturbBlock() {
  const BlockId block = profile_.geometry.BlockOf(PickPage());
  const std::uint32_t percent =
      random_.Below(scenario_.past_ratings ? 1500 : kWithinRatingsPercent);
  std::uint64_t& reads = rig_.image().state(block).reads;
  reads = std::max(reads, std::uint64_t{profile_.ageing.rated_reads} * percent / 100);
  events_.Add(fmt::format("block {} has been read {} times", block.value, reads));
}

void Incidents::FlipBits() {
  const PageId page = PickPage();
  if (rig_.image().state(page).stored == 0) return;
  const Geometry& geometry = profile_.geometry;
  const std::uint32_t strength = profile_.reliability.ecc_bits;
  // Without checksums, a flip on top of another and of ageing could fool the ECC.
  if (!ftl_.limits.checksums && rig_.damage().flips(page) >= strength) return;
  const bool past_the_ecc = ftl_.limits.checksums && OneIn(random_, 16);
  const bool in_spare = OneIn(random_, 3);
  const std::uint32_t start = in_spare ? geometry.page_bytes : 0;
  for (std::uint32_t left = past_the_ecc ? strength + 2 : 1; left > 0; --left) {
    const std::uint32_t bit = random_.Below(8 * (in_spare ? geometry.spare_bytes : kSectorBytes));
    rig_.damage().NoteFlip(page);
    Inject({FaultKind::kFlip, page.value, 8 * start + bit});
  }
}

void Incidents::FailSome(FaultKind kind) {
  const std::uint32_t first = 1 + random_.Below(kind == FaultKind::kFailErase ? 4U : 40U);
  const std::uint32_t count = OneIn(random_, 3) ? 1 + random_.Below(kMostFailuresInARow) : 1;
  for (std::uint32_t index = 0; index < count && TakeFailure(); ++index)
    Inject({kind, 0, first + index});
}

void Incidents::Inject(const Fault& fault) {
  events_.Add("inject " + ToWord(fault));
  rig_.device().WithArray([&](Array& array) { Programmer(array).Inject({fault}); });
}

bool Incidents::TakeFailure() {
  if (failures_left_ == 0) return false;
  --failures_left_;
  return true;
}

PageId Incidents::PickPage() {
  const Geometry& geometry = profile_.geometry;
  PageId page;
  for (int attempt = 0; attempt < 4; ++attempt) {
    // A block's first and last pages have the fewest neighbours to speak for them.
    const std::uint32_t any = random_.Below(geometry.pages_per_block);
    page = geometry.FirstPage(BlockId(random_.Below(geometry.blocks))) +
           OneOf(random_, {any, any, 0U, geometry.pages_per_block - 1});
    if (rig_.image().state(page).stored != 0) break;
  }
  return page;
}

}  // namespace nandbed::torture
