#include "config/error.h"
#include "tests/ftl/page_ftl_test.h"

namespace nandbed::testing {
namespace {

using PowerCuts = PageFtlTest;
NANDBED_FOR_EACH_CHIP(PowerCuts);

// Returns false if the power failed.
template <typename Work>
bool Completes(Work work) {
  try {
    work();
    return true;
  } catch (const PowerCut&) {
    return false;
  }
}

void MountOrFormat(TestDisk& disk, const page_ftl::Settings& settings) {
  try {
    disk.Mount();
  } catch (const InputError&) {  // the format never got as far as a table
    disk.Format(settings);
    disk.Mount();
  }
}

TEST_P(PowerCuts, AtEveryOperationAndAgainDuringRecovery) {
  const Profile chip = Chip();
  const page_ftl::Settings settings = Roomy();
  bool finished = false;
  for (std::uint64_t cut = 1; !finished; ++cut) {
    SCOPED_TRACE("cut at operation " + std::to_string(cut));
    Random random(1);
    TestDisk disk(chip, cut, 1);
    DiskModel model(settings.disk_bytes);
    disk.cut_at = cut;
    disk.fail_at = {300, 301, 500};
    finished = Completes([&] {
      disk.Format(settings);
      ASSERT_OK(model.Fill(disk.Mount(), random));
      for (int step = 0; step < 200; ++step) ASSERT_OK(model.Step(*disk.ftl, random));
    });
    disk.cut_at = disk.operations() + 1 + cut % 3;
    Completes([&] { MountOrFormat(disk, settings); });
    disk.cut_at = 0;
    MountOrFormat(disk, settings);
    ASSERT_TRUE(model.Survived(*disk.ftl));
    ASSERT_OK(model.Fill(*disk.ftl, random));
    ASSERT_TRUE(model.Matches(disk.Mount()));
    ASSERT_EQ(disk.TakeViolations(), "");
  }
}

// Storms of cuts a few operations apart strand half-used blocks on a full disk.
TEST_P(PowerCuts, InQuickSuccessionLoseNothingAndLeaveTheDiskWritable) {
  ForEachSeed(12, [](std::uint64_t seed) {
    Random random(seed);
    TestDisk disk(seed % 3 == 0 && GetParam() == "Eon" ? Eon(24) : Chip(), seed, 1);
    disk.Format({.gc = Roomy(seed / 3).gc});
    DiskModel model(disk.Mount().disk_bytes());
    ASSERT_OK(model.Fill(*disk.ftl, random));
    for (int cut = 0; cut < 300 && !HasFailure(); ++cut) {
      disk.cut_at = disk.operations() + 1 + random.Below(cut % 50 == 0 ? 400U : 4U << (seed % 5));
      Completes([&] {
        ASSERT_TRUE(model.Survived(disk.Mount())) << "cut " << cut;
        for (;;) ASSERT_OK(model.Step(*disk.ftl, random)) << disk.ftl->read_only_reason() << cut;
      });
    }
    EXPECT_EQ(disk.TakeViolations(), "");
  });
}

TEST_P(PowerCuts, APageThatWasInFlightMayFadeAfterRecovery) {
  Random random(1);
  TestDisk disk(Chip());
  disk.Format();
  DiskModel model(disk.Mount().disk_bytes());
  ASSERT_OK(model.Write(*disk.ftl, 0, RandomBytes(random, 512)));
  const PageId weak = disk.FindDiskPage(0);
  ASSERT_TRUE(model.Survived(disk.Mount()));
  FlipBits(random, disk.image.cells(weak).first(512), 50);
  EXPECT_TRUE(model.Matches(*disk.ftl));
  EXPECT_TRUE(model.Matches(disk.Mount()));
}

}  // namespace
}  // namespace nandbed::testing
