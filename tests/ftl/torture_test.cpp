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

// `nandbed torture` with these options, which a failure prints.
torture::Tally Survive(const std::string& chip, const std::string& ftl, const std::string& faults,
                       std::uint64_t first_seed, std::uint64_t runs) {
  torture::Campaign campaign{.targets = torture::ChooseTargets(chip, ParseFtl(ftl)),
                             .hazards = torture::Hazards::Parse(faults),
                             .first_seed = first_seed,
                             .runs = runs};
  campaign.on_failure = [&](const auto& target, std::uint64_t seed, const auto& failure) {
    ADD_FAILURE() << fmt::format(
        "{}\n{}\nnandbed torture --chip {} --ftl {} --faults {} --seed {} --runs 1",
        failure.finding, fmt::join(failure.last_events, "\n"), target.chip, target.ftl->name,
        faults, seed);
  };
  return torture::Torture(campaign).front();
}

class Torture : public EachDisk {
 protected:
  static torture::Tally Survives(const std::string& faults, std::uint64_t runs) {
    return Survive(Ssfdc() ? "K9Q1G08V0A" : GetParam(), Ssfdc() ? "ssfdc" : "page", faults,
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
  EXPECT_EQ(Survive("K9Q1G08V0A", "page", "all", 8982, 1).cuts, 200U);
}

TEST(TortureSeeds, ATornSealFadesAfterARecoveryHasHalfErasedWhatItTrimmed) {
  EXPECT_GT(Survive("K9Q1G08V0A", "page", "all", 12302, 1).cuts, 0U);
}

TEST(TortureSeeds, BothBitmapsDecayAndRecoveriesAreCut) {
  EXPECT_GT(Survive("EN27LN2G08", "page", "all", 29826, 1).cuts, 0U);
}

TEST(TortureSeeds, ANoticeFallsOnADeadPage) {
  EXPECT_GT(Survive("K9Q1G08V0A", "ssfdc", "all", 31703, 1).cuts, 0U);
}

TEST(TortureSeeds, ATornLastPageFoolsTheEcc) {
  for (const std::uint64_t seed : {33678U, 34858U, 35258U})
    EXPECT_GT(Survive("K9Q1G08V0A", "ssfdc", "all", seed, 1).cuts, 0U);
}

TEST(TortureSeeds, DataThatLooksLikeASealIsHalfErased) {
  EXPECT_GT(Survive("K9Q1G08V0A", "page", "all", 38917, 1).cuts, 0U);
}

TEST(TortureSeeds, ABitFlipHidesAFaintBadBlockMark) {
  EXPECT_GT(Survive("K9Q1G08V0A", "ssfdc", "all", 21988, 1).requests, 20U);
}

TEST(TortureSeeds, ASealThatFailedLongAgoIsNoSecondDeadPage) {
  EXPECT_GT(Survive("K9Q1G08V0A", "page", "all", 48787, 1).requests, 0U);
}

TEST(TortureSeeds, ABlockThatIsTakenBackLosesItsBlockTableToACut) {
  EXPECT_GT(Survive("S8F4G08U0M", "page", "all", 49745, 1).cuts, 0U);
}

TEST(TortureSeeds, AnEraseFailsAndTheNextIsCutBeforeASeal) {
  EXPECT_GT(Survive("K9Q1G08V0A", "page", "all", 74757, 1).cuts, 0U);
}

TEST(TortureSeeds, ATornRecordComesBackAfterItsSequenceIsUsedAgain) {
  EXPECT_EQ(Survive("KFM1216Q2A", "page", "all", 87549, 1).runs, 1U);
}

TEST(TortureSeeds, TheBlockThatCouldBeTakenBackHasTheOnlySecondTable) {
  EXPECT_EQ(Survive("EN27LN2G08", "page", "all", 94651, 1).runs, 1U);
}

TEST(TortureSeeds, ABlockWithADoubtfulRecordHoldsWhatATornBitmapTrims) {
  EXPECT_EQ(Survive("K9Q1G08V0A", "page", "all", 99772, 1).runs, 1U);
}

TEST(TortureSeeds, ANoticeIsHalfErased) {
  EXPECT_GT(Survive("K9Q1G08V0A", "ssfdc", "all", 54443, 1).cuts, 0U);
}

TEST(TortureSeeds, AnAgedPageIsMisreadSeveralTimes) {
  EXPECT_GT(Survive("K9Q1G08V0A", "ssfdc", "all", 56678, 1).requests, 0U);
}

TEST(TortureSeeds, ACardOf16PageBlocksWhoseOldCopyFoolsTheEcc) {
  const ScratchFolder folder;
  const std::string chip = folder.path() / "card.toml";
  SaveText(chip, WithPagesPerBlock(LoadProfile("K9Q1G08V0A"), 16).toml);
  EXPECT_GT(Survive(chip, "ssfdc", "all", 255, 10).cuts, 0U);
}

TEST(LogBlockTorture, AFewRunsWithAllFaults) {
  EXPECT_GT(Survive("KFM1216Q2A", "log-block", "all", 1, 4).requests, 0U);
}

TEST(LogBlockTorture, ManyRunsWithAllFaults) {
  std::uint64_t seed = NumberFromEnvironment("NANDBED_SEED", 1);
  const std::uint64_t runs = NumberFromEnvironment("NANDBED_RUNS", 30);
  for (const char* chip : {"EN27LN2G08", "S8F4G08U0M", "KFM1216Q2A"})
    EXPECT_GT(Survive(chip, "log-block", "all", std::exchange(seed, seed + runs), runs).cuts,
              2000U);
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
