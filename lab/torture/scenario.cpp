#include "lab/torture/scenario.h"

#include <fmt/format.h>

#include <algorithm>

namespace nandbed::torture {
namespace {

using enum Hazard;

// Larger blocks would only slow a run down.
constexpr std::uint64_t kLargestBlockBytes = std::uint64_t{256} * 1024;

constexpr std::uint32_t kMostLogBlocks = 5;
// More than a built-in FTL gets.
constexpr std::uint32_t kBlocksForAPlugin = 20;
constexpr std::uint32_t kRoomyBlocks = 128;

// Rare faults hide behind common ones, so each run leaves many out.
Hazards DrawHazards(Random& random, Hazards allowed) {
  if (allowed.count() <= 2) return allowed;
  const std::uint32_t percent = OneOf(random, {15U, 30U, 50U, 80U});
  Hazards drawn = allowed;
  for (const auto& [name, hazard] : kHazards.entries) {
    std::uint32_t chance = percent;
    if (hazard == kCuts) chance = 90;
    if (hazard == kTrim || hazard == kIdle) chance = 65;
    // These end a run early, or excuse errors in it.
    if (hazard == kWearOut || hazard == kGravePages || hazard == kFlip) chance /= 2;
    drawn.Set(hazard, random.Below(100U) < chance && allowed.Has(hazard));
  }
  return drawn;
}

std::uint64_t LargestDisk(const FtlType& ftl, const Profile& profile, FormatOptions options) {
  std::uint64_t fits = 0;
  std::uint64_t too_many = profile.geometry.pages();
  while (too_many - fits > 1) {
    const std::uint64_t pages = (fits + too_many) / 2;
    try {
      options.capacity = pages * profile.geometry.page_bytes;
      ftl.check_options(profile, options);
      fits = pages;
    } catch (const InputError&) {
      too_many = pages;
    }
  }
  return fits * profile.geometry.page_bytes;
}

FormatOptions DrawFormat(Random& random, const Target& target, const Profile& profile) {
  const FtlType& ftl = *target.ftl;
  if (!ftl.takes_options()) return {};
  FormatOptions options{.planes = target.planes};
  if (ftl.has_gc_policy) {
    using enum GcPolicy;
    options.gc = target.gc.value_or(OneOf(random, {kCostBenefit, kGreedy, kFifo}));
  }
  if (ftl.has_log_blocks) options.log_blocks = 1 + random.Below(kMostLogBlocks);
  const std::uint64_t largest = LargestDisk(ftl, profile, options);
  const std::uint64_t some =
      target.planes * profile.geometry.block_bytes() * (1 + random.Below(6U));
  switch (random.Below(5U)) {
    case 0:
      options.capacity = largest;
      break;
    case 1:
    case 2:
      options.capacity = largest - std::min(some, largest / 2) / kSectorBytes * kSectorBytes;
      break;
    case 3:
      options.capacity = largest / 2 / kSectorBytes * kSectorBytes;
      break;
    default:  // the FTL's own choice
      break;
  }
  return options;
}

// Adds spare blocks, and enough data to keep collection busy.
void MakeSpacious(Random& random, const Target& target, CreateOptions& chip) {
  const std::uint32_t spare = OneOf(random, {34U, 52U, 100U, 200U});
  const std::uint32_t filled = spare * OneOf(random, {1U, 2U, 3U});
  Profile profile = WithPagesPerBlock(target.profile, 8);
  const std::uint32_t blocks = (filled + spare) * target.planes;
  chip.spec.profile = WithBlocks(std::move(profile), blocks + blocks / 32);
  chip.format.capacity = chip.spec.profile.geometry.block_bytes() * target.planes * filled;
  if (!target.gc && !OneIn(random, 4)) chip.format.gc = GcPolicy::kHotCold;
}

CreateOptions DrawChip(Random& random, const Target& target, bool wears_out, std::uint64_t seed) {
  const FtlType& ftl = *target.ftl;
  Profile profile = target.profile;
  // A native format has its part's blocks. Elsewhere short ones reach collection sooner.
  if (!ftl.native && !target.roomy &&
      (profile.geometry.block_bytes() > kLargestBlockBytes || !OneIn(random, 8))) {
    profile = WithPagesPerBlock(profile, OneOf(random, {8U, 8U, 16U}));
  }
  std::uint32_t blocks =
      ftl.native ? 64 + random.Below(32U) : 12 + random.Below(OneOf(random, {12U, 24U, 60U}));
  if (!ftl.built_in()) blocks += target.roomy ? kRoomyBlocks : kBlocksForAPlugin;
  if (ftl.has_log_blocks) blocks += kMostLogBlocks + 2;
  CreateOptions chip{
      .spec = {WithBlocks(std::move(profile), blocks * target.planes), seed, ftl.kind}};
  const std::uint32_t cycles =
      wears_out ? OneOf(random, {4U, 10U, 30U}) : target.profile.reliability.rated_cycles;
  chip.format = DrawFormat(random, target, chip.spec.profile);
  if (Random own = Random(seed).Fork(4); ftl.has_gc_policy) {
    const auto draw = [&] { return own.Below(100U) < target.spacious_percent; };
    if (target.profile.family != Family::kSmallPage && draw()) {
      MakeSpacious(own, target, chip);
    } else if (!target.gc && draw()) {
      chip.format.gc = GcPolicy::kHotCold;
    }
  }
  chip.spec.profile.reliability.rated_cycles = cycles;
  return chip;
}

void DrawIncidents(Random& random, Scenario& scenario) {
  const auto add = [&](Hazard hazard, std::uint32_t most) {
    if (!scenario.hazards.Has(hazard)) return;
    for (std::uint32_t left = 1 + random.Below(most); left > 0; --left)
      scenario.incidents.push_back({random.Below(1000U), hazard});
  };
  add(kAge, 12);
  add(kReadDisturb, 8);
  for (const Hazard hazard : {kBadBlocks, kWeakBlocks, kWeakPages, kFailProgram, kFailErase})
    add(hazard, 3);
  add(kGravePages, OneOf(random, {1U, 1U, 4U}));
  add(kBitFlips, 2);
  add(kFlip, 30);
  add(kReadOnly, 4);
  add(kHostCrash, 6);
  std::ranges::stable_sort(scenario.incidents, std::greater<>(), &Scenario::Incident::when);
}

}  // namespace

Scenario DrawScenario(const Target& target, Hazards allowed, std::uint64_t seed) {
  Random random = Random(seed).Fork(1);
  Scenario scenario{.hazards = DrawHazards(random, allowed)};
  Hazards& hazards = scenario.hazards;
  const bool checksums = target.ftl->limits.checksums;
  if (!checksums && hazards.Has(kWearOut)) {  // together they would fool the ECC
    for (const Hazard hazard : {kAge, kReadDisturb, kFlip}) hazards.Set(hazard, false);
  }
  scenario.chip = DrawChip(random, target, hazards.Has(kWearOut), seed);
  DrawIncidents(random, scenario);
  const Geometry& geometry = scenario.chip.spec.profile.geometry;
  scenario.failure_budget = OneOf(random, {1U, 2U, 4U, 8U, 12U});
  scenario.past_ratings = OneIn(random, 8) && checksums;
  if (hazards.Has(kWriteCache))
    scenario.write_cache_bytes = geometry.page_bytes * OneOf(random, {1U, 8U, 128U});
  scenario.filled_percent = OneOf(random, {0U, 60U, 100U, 100U, 100U});
  scenario.hot_percent = OneOf(random, {0U, 50U, 95U});
  scenario.longest_request =
      target.planes * geometry.sectors_per_page() * OneOf(random, {1U, 3U, 12U, 40U});
  scenario.reads = OneOf(random, {5U, 30U, 100U});
  scenario.flushes = OneOf(random, {1U, 10U, 30U, 100U});
  scenario.trims = hazards.Has(kTrim) ? OneOf(random, {2U, 10U, 40U}) : 0;
  scenario.restarts = hazards.Has(kRestart) ? OneOf(random, {1U, 4U}) : 0;
  scenario.cut_reach = 4U << random.Below(7U);
  scenario.storm_percent = OneOf(random, {0U, 30U, 60U, 90U});
  return scenario;
}

std::string Describe(const Scenario& scenario) {
  const Profile& profile = scenario.chip.spec.profile;
  return fmt::format("{} blocks of {} pages, rated for {} cycles; faults {}",
                     profile.geometry.blocks, profile.geometry.pages_per_block,
                     profile.reliability.rated_cycles, scenario.hazards.ToList());
}

}  // namespace nandbed::torture
