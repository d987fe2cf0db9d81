#include "lab/torture/torture.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "config/catalog.h"
#include "device/new_file.h"
#include "lab/torture/model.h"
#include "os/scratch_folder.h"
#include "tests/ftl/each_disk.h"

namespace nandbed::testing {
namespace {

torture::Tally Survive(torture::Target target, const std::string& faults, std::uint64_t first_seed,
                       std::uint64_t runs) {
  const std::string command =
      fmt::format("nandbed torture --chip {} --ftl {} --planes {}{} --faults {} --runs 1",
                  target.chip, target.ftl->name, target.planes,
                  target.gc ? fmt::format(" --gc {}", kGcPolicies.NameOf(*target.gc)) : "", faults);
  torture::Campaign campaign{.targets = {std::move(target)},
                             .hazards = torture::Hazards::Parse(faults),
                             .first_seed = first_seed,
                             .runs = runs};
  campaign.on_failure = [&](const auto& /*target*/, std::uint64_t seed, const auto& failure) {
    ADD_FAILURE() << fmt::format("{}\n{}\n{} --seed {}", failure.finding,
                                 fmt::join(failure.last_events, "\n"), command, seed);
  };
  return torture::Torture(campaign).front();
}

torture::Target TargetOf(const std::string& chip, const std::string& ftl, std::uint32_t planes = 1,
                         std::optional<GcPolicy> gc = {}) {
  std::vector<torture::Target> targets = torture::ChooseTargets(chip, ParseFtl(ftl));
  torture::Narrow(targets, planes, gc);
  return targets.front();
}

// A seed that has found a fault. Its chip must stay the small one that it was.
torture::Tally Repeat(const std::string& chip, const std::string& ftl, std::uint64_t seed,
                      std::uint64_t runs = 1) {
  torture::Target target = TargetOf(chip, ftl);
  target.spacious_percent = 0;
  return Survive(std::move(target), "all", seed, runs);
}

// Returns the number of cuts.
std::uint64_t SurviveOnEach(std::initializer_list<torture::Target> targets, std::uint64_t runs) {
  std::uint64_t seed = NumberFromEnvironment("NANDBED_SEED", 1);
  runs = NumberFromEnvironment("NANDBED_RUNS", runs);
  std::uint64_t cuts = 0;
  for (const torture::Target& target : targets)
    cuts += Survive(target, "all", std::exchange(seed, seed + runs), runs).cuts;
  return cuts;
}

class Torture : public EachDisk {
 protected:
  static torture::Tally Survives(const std::string& faults, std::uint64_t runs) {
    return Survive(Ssfdc() ? TargetOf("K9Q1G08V0A", "ssfdc") : TargetOf(GetParam(), "page"), faults,
                   NumberFromEnvironment("NANDBED_SEED", 1),
                   NumberFromEnvironment("NANDBED_RUNS", runs));
  }
};
NANDBED_FOR_BOTH_FTLS(Torture);

TEST_P(Torture, AFewRunsWithAllFaults) { EXPECT_GT(Survives("all", 6).requests, 0U); }

TEST_P(Torture, ManyRunsWithAllFaults) { EXPECT_GT(Survives("all", 120).cuts, 10'000U); }

TEST_P(Torture, ManyCutsAmongTrimsAndIdleDays) {
  EXPECT_GT(Survives("cuts,trim,idle,restart,write-cache", 60).cuts, 5000U);
}

TEST_P(Torture, ManyDeadPages) { EXPECT_GT(Survives("gravepages,restart", 30).requests, 0U); }

TEST_P(Torture, ManyHostCrashes) { EXPECT_GT(Survives("host-crash,cuts", 20).host_crashes, 40U); }

TEST(TortureSeeds, ACutFollowsASealWithMoreLostPagesThanItsSketchCanTell) {
  EXPECT_EQ(Repeat("K9Q1G08V0A", "page", 8982).cuts, 200U);
}

TEST(TortureSeeds, ATornSealFadesAfterARecoveryHasHalfErasedWhatItTrimmed) {
  EXPECT_GT(Repeat("K9Q1G08V0A", "page", 12302).cuts, 0U);
}

TEST(TortureSeeds, BothBitmapsDecayAndRecoveriesAreCut) {
  EXPECT_GT(Repeat("EN27LN2G08", "page", 29826).cuts, 0U);
}

TEST(TortureSeeds, ANoticeFallsOnADeadPage) {
  EXPECT_GT(Repeat("K9Q1G08V0A", "ssfdc", 31703).cuts, 0U);
}

TEST(TortureSeeds, ATornLastPageFoolsTheEcc) {
  for (const std::uint64_t seed : {33678U, 34858U, 35258U})
    EXPECT_GT(Repeat("K9Q1G08V0A", "ssfdc", seed).cuts, 0U);
}

TEST(TortureSeeds, DataThatLooksLikeASealIsHalfErased) {
  EXPECT_GT(Repeat("K9Q1G08V0A", "page", 38917).cuts, 0U);
}

TEST(TortureSeeds, ABitFlipHidesAFaintBadBlockMark) {
  EXPECT_GT(Repeat("K9Q1G08V0A", "ssfdc", 21988).requests, 20U);
}

TEST(TortureSeeds, ASealThatFailedLongAgoIsNoSecondDeadPage) {
  EXPECT_GT(Repeat("K9Q1G08V0A", "page", 48787).requests, 0U);
}

TEST(TortureSeeds, ABlockThatIsTakenBackLosesItsBlockTableToACut) {
  EXPECT_GT(Repeat("S8F4G08U0M", "page", 49745).cuts, 0U);
}

TEST(TortureSeeds, AnEraseFailsAndTheNextIsCutBeforeASeal) {
  EXPECT_GT(Repeat("K9Q1G08V0A", "page", 74757).cuts, 0U);
}

TEST(TortureSeeds, ATornRecordComesBackAfterItsSequenceIsUsedAgain) {
  EXPECT_EQ(Repeat("KFM1216Q2A", "page", 87549).runs, 1U);
}

TEST(TortureSeeds, TheBlockThatCouldBeTakenBackHasTheOnlySecondTable) {
  EXPECT_EQ(Repeat("EN27LN2G08", "page", 94651).runs, 1U);
}

TEST(TortureSeeds, ABlockWithADoubtfulRecordHoldsWhatATornBitmapTrims) {
  EXPECT_EQ(Repeat("K9Q1G08V0A", "page", 99772).runs, 1U);
}

TEST(TortureSeeds, ANoticeIsHalfErased) {
  EXPECT_GT(Repeat("K9Q1G08V0A", "ssfdc", 54443).cuts, 0U);
}

TEST(TortureSeeds, AnAgedPageIsMisreadSeveralTimes) {
  EXPECT_GT(Repeat("K9Q1G08V0A", "ssfdc", 56678).requests, 0U);
}

TEST(TortureSeeds, ATornPageOutlastsTheRewriteThatIsTakenBack) {
  EXPECT_GT(Repeat("S8F4G08U0M", "page", 415172).cuts, 23U);
}

TEST(TortureSeeds, NoBlockIsFreeAndTheBetterLookingCopyIsWeak) {
  EXPECT_GT(Repeat("K9Q1G08V0A", "ssfdc", 505413).cuts, 0U);
}

TEST(TortureSeeds, ATornFirstPageNamesAnotherAddress) {
  EXPECT_GT(Repeat("K9Q1G08V0A", "ssfdc", 514798).cuts, 145U);
}

TEST(TortureSeeds, AWeakFirstPageGivesWayBeforeTheRestOfItsBlock) {
  EXPECT_GT(Repeat("K9Q1G08V0A", "ssfdc", 504488).cuts, 0U);
}

TEST(TortureSeeds, ATornLastPageGivesWayAndTheOldCopyHasAnUnreadableOne) {
  EXPECT_GT(Repeat("K9Q1G08V0A", "ssfdc", 514455).cuts, 0U);
}

TEST(TortureSeeds, ATornLastPageFoolsTheEccAndTheOldCopyIsMarkedBad) {
  EXPECT_GT(Repeat("K9Q1G08V0A", "ssfdc", 522638).cuts, 0U);
}

TEST(TortureSeeds, ACardOf16PageBlocksWhoseOldCopyFoolsTheEcc) {
  const ScratchFolder folder;
  const std::string chip = folder.path() / "card.toml";
  SaveText(chip, WithPagesPerBlock(LoadProfile("K9Q1G08V0A"), 16).toml);
  EXPECT_GT(Repeat(chip, "ssfdc", 255, 10).cuts, 0U);
}

TEST(LogBlockTorture, AFewRunsWithAllFaults) {
  EXPECT_GT(SurviveOnEach({TargetOf("KFM1216Q2A", "log-block")}, 4), 0U);
}

TEST(LogBlockTorture, ManyRunsWithAllFaults) {
  EXPECT_GT(SurviveOnEach({TargetOf("EN27LN2G08", "log-block"), TargetOf("S8F4G08U0M", "log-block"),
                           TargetOf("KFM1216Q2A", "log-block")},
                          30),
            6000U);
}

TEST(TwoPlaneTorture, AFewRunsWithAllFaults) {
  EXPECT_GT(SurviveOnEach({TargetOf("EN27LN2G08", "page", 2)}, 3), 0U);
}

TEST(TwoPlaneTorture, ManyRunsWithAllFaults) {
  EXPECT_GT(SurviveOnEach(
                {TargetOf("EN27LN2G08", "page", 2), TargetOf("S8F4G08U0M", "page", 2),
                 TargetOf("EN27LN2G08", "log-block", 2), TargetOf("S8F4G08U0M", "log-block", 2)},
                10),
            3000U);
}

TEST(TortureModel, AllowsTheFlushedContentsOrALaterWriteAndThenOnlyThose) {
  const auto digest = [](std::uint8_t byte) { return torture::DigestOf(ByteBuffer(512, byte)); };
  const torture::DiskSector sector;
  torture::Model model(ByteBuffer(512, 0));
  model.Change(sector, digest(1), true);
  model.Flush(true);
  model.Change(sector, digest(2), true);
  EXPECT_FALSE(model.Observe(sector, digest(1)));
  model.Restart();
  EXPECT_FALSE(model.Observe(sector, digest(0)));
  EXPECT_TRUE(model.Observe(sector, digest(1)));
  EXPECT_FALSE(model.Observe(sector, digest(2)));

  EXPECT_FALSE(model.MayFail(sector));
  EXPECT_TRUE(model.Destroy(std::array{digest(1)}));
  EXPECT_TRUE(model.MayFail(sector));
  model.Change(sector, digest(3), true);
  EXPECT_FALSE(model.MayFail(sector));
}

}  // namespace
}  // namespace nandbed::testing
