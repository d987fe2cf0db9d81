#include "config/error.h"
#include "tests/ftl/each_disk.h"

namespace nandbed::testing {
namespace {

class PowerCuts : public EachDisk {};
NANDBED_FOR_BOTH_FTLS(PowerCuts);

void MountOrFormat(TestDisk& disk, const FormatOptions& settings) {
  try {
    disk.Mount();
  } catch (const InputError&) {  // the format never got far enough to be found
    disk.Format(settings);
    disk.Mount();
  }
}

// Fills the disk, hammers one sector until cold blocks are moved, and then mixes all requests.
void RunWorkload(TestDisk& disk, DiskModel& model, bool ssfdc) {
  Random random(1);
  ASSERT_OK(model.Fill(*disk.ftl, random));
  for (int write = 0; write < (ssfdc ? 2 : 400); ++write)
    ASSERT_OK(model.Write(*disk.ftl, 0, RandomBytes(random, 512)));
  ASSERT_OK(model.Trim(*disk.ftl, {16384, 16384}));
  for (int step = 0; step < (ssfdc ? 30 : 60); ++step) ASSERT_OK(model.Step(*disk.ftl, random));
}

TEST_P(PowerCuts, AtEveryOperationAndAgainDuringRecovery) {
  Profile chip = Chip();
  chip.reliability.rated_cycles = 64;  // so that levelling starts early
  const FormatOptions settings = Roomy();
  bool finished = false;
  for (std::uint64_t cut = 1; !finished; ++cut) {
    SCOPED_TRACE("cut at operation " + std::to_string(cut));
    TestDisk disk = NewDisk(chip, cut, 1);
    disk.FailAt({300, Ssfdc() ? 340U : 301U, 700});
    std::optional<DiskModel> model;
    finished = disk.Completes(cut, [&] {
      disk.Format(settings);
      RunWorkload(disk, model.emplace(disk.Mount()), Ssfdc());
    });
    if (finished && !Ssfdc()) {  // only levelling would have moved the fully live blocks so often
      EXPECT_GT(disk.flash().block_erases, 2U * chip.geometry.blocks);
    }
    disk.Completes(1 + cut % (Ssfdc() ? 37 : 3), [&] { MountOrFormat(disk, settings); });
    MountOrFormat(disk, settings);
    if (!model) model.emplace(*disk.ftl);
    ASSERT_TRUE(model->Survived(*disk.ftl));
    // Often enough for any weak page that is still in use to give way.
    for (int pass = 0; pass < (cut % 8 == 0 ? 14 : 1); ++pass)
      ASSERT_TRUE(model->Matches(*disk.ftl));
    Random random(cut);
    ASSERT_OK(model->Fill(*disk.ftl, random)) << disk.ftl->read_only_reason();
    ASSERT_TRUE(model->Matches(disk.Mount()));
    ASSERT_EQ(disk.TakeViolations(), "");
  }
}

// Cuts a few operations apart strand half-used blocks on a full disk.
TEST_P(PowerCuts, InQuickSuccessionLoseNothingAndLeaveTheDiskWritable) {
  ForEachSeed(10, [](std::uint64_t seed) {
    Random random(seed);
    TestDisk disk = NewDisk(Chip(), seed, 1);
    disk.Format({.gc = Roomy(seed / 5).gc});
    DiskModel model(disk.Mount());
    ASSERT_OK(model.Fill(*disk.ftl, random));
    for (int cut = 0; cut < 200 && !HasFailure(); ++cut) {
      const std::uint32_t reach = cut % 50 == 0 ? 400U : (Ssfdc() ? 16U : 4U) << (seed % 5);
      disk.Completes(1 + random.Below(reach), [&] {
        ASSERT_TRUE(model.Survived(disk.Mount())) << "cut " << cut;
        for (;;) ASSERT_OK(model.Step(*disk.ftl, random)) << disk.ftl->read_only_reason();
      });
    }
    EXPECT_EQ(disk.TakeViolations(), "");
  });
}

// 10,000 cuts on each chip. NANDBED_RUNS=2500 makes a million on the four.
TEST_P(PowerCuts, AtRandomAmongFailingBlocksAndBitFlips) {
  const auto run = [](std::uint64_t seed) {
    Random random(seed);
    // A card keeps three spare blocks, since each cut during its recovery can use one.
    TestDisk disk = Ssfdc() ? NewDisk(Chip(64), seed) : NewDisk(Chip(), seed, 1);
    disk.Format(Roomy(seed));
    DiskModel model(disk.Mount());
    ASSERT_OK(model.Fill(*disk.ftl, random));
    std::set<std::uint64_t> failures;
    while (failures.size() < 3) failures.insert(disk.operations() + 1 + random.Below(4000U));
    disk.FailAt(failures);
    disk.array.faults().Arm({{FaultKind::kBitFlips, 0, disk.image.profile().reliability.ecc_bits}});
    for (int cut = 0; cut <= 100 && !HasFailure(); ++cut) {
      disk.Completes(1 + random.Below(100U), [&] {
        ASSERT_TRUE(model.Survived(disk.Mount())) << "cut " << cut;
        for (;;) ASSERT_OK(model.Step(*disk.ftl, random)) << disk.ftl->read_only_reason();
      });
    }
    EXPECT_EQ(disk.TakeViolations(), "");
  };
  ForEachSeed(100, run);
  run(484);  // on the K9Q1G08V0A, a cut erases a trimmed page's last copy by half
  run(650);  // on the EN27LN2G08, a torn record becomes readable two mounts later
}

TEST_P(PowerCuts, OneSeedGivesTheSameCellsAndCounters) {
  const auto run = [](std::uint64_t seed) {
    Random random(1);
    Profile chip = Chip();
    chip.reliability.rated_cycles = 50;  // worn enough for bit errors
    TestDisk disk = NewDisk(chip, seed, 1);
    disk.Format(Roomy());
    DiskModel model(disk.Mount());
    for (int cut = 0; cut < 20; ++cut) {
      disk.Completes(1 + random.Below(300U), [&] {
        disk.Mount();
        while (model.Step(*disk.ftl, random) == IoStatus::kOk) continue;
      });
    }
    const Bytes image = disk.image.whole().subspan(sizeof(ImageHeader));
    return ByteBuffer(image.begin(), image.end());
  };
  EXPECT_TRUE(run(7) == run(7));
  EXPECT_FALSE(run(7) == run(8));
}

}  // namespace
}  // namespace nandbed::testing
