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

// The tests of `torture` cut the power everywhere else.
TEST_P(PowerCuts, AtEachOperationOfFormattingLeaveAChipThatCanBeFormatted) {
  bool finished = false;
  for (std::uint64_t cut = 1; !finished; ++cut) {
    SCOPED_TRACE("cut at operation " + std::to_string(cut));
    TestDisk disk = NewDisk(Chip(), cut, 1);
    finished = disk.Completes(cut, [&] { disk.Format(Roomy()); });
    disk.Completes(1 + cut % (Ssfdc() ? 37 : 3), [&] { MountOrFormat(disk, Roomy()); });
    MountOrFormat(disk, Roomy());
    Random random(cut);
    DiskModel model(*disk.ftl);
    ASSERT_OK(model.Fill(*disk.ftl, random)) << disk.ftl->read_only_reason();
    ASSERT_TRUE(model.Matches(disk.Mount()));
    ASSERT_EQ(disk.TakeViolations(), "");
  }
}

TEST_P(PowerCuts, InTheFlushOfATrimAndInItsRecoveryBringBackNothingOlder) {
  ForEachSeed(Ssfdc() ? 12 : 120, [](std::uint64_t seed) {
    Random random(seed);
    TestDisk disk = NewDisk(Chip(), seed);
    disk.Format();
    DiskModel model(disk.Mount());
    ASSERT_OK(model.Fill(*disk.ftl, random));
    // In one place, so that the blocks which the trim frees are the least worn.
    for (std::uint32_t left = 200 + random.Below(50U); left > 0; --left)
      ASSERT_OK(model.Write(*disk.ftl, 0, RandomBytes(random, 512)));
    ASSERT_OK(disk.ftl->Close());
    ASSERT_OK(model.Flush(*disk.ftl));
    disk.Completes(2 + seed / 6 % 2, [&] {  // an erase may come first
      ASSERT_OK(model.Trim(*disk.ftl, {0, disk.ftl->disk_bytes()}));
      ASSERT_OK(model.Flush(*disk.ftl));
    });
    // Each of these may erase another block.
    for (std::uint64_t cuts = 1 + seed % 6; cuts > 0; --cuts)
      disk.Completes(2, [&] { disk.Mount(); });
    Programmer(disk.array).Age(0, std::chrono::hours(48));
    ASSERT_TRUE(model.Survived(disk.Mount()));
  });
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
    const ByteBuffer image = ContentsOf(disk.file);
    return ByteBuffer(image.begin() + sizeof(ImageHeader), image.end());
  };
  EXPECT_TRUE(run(7) == run(7));
  EXPECT_FALSE(run(7) == run(8));
}

}  // namespace
}  // namespace nandbed::testing
