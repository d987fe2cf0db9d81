#include <fmt/format.h>

#include <numeric>

#include "tests/ftl/each_disk.h"

namespace nandbed::testing {
namespace {

class Wearing : public EachDisk {};
NANDBED_FOR_BOTH_FTLS(Wearing);

class Levelling : public EachDisk {};
NANDBED_FOR_PAGE_FTL(Levelling);

Profile Rated(Profile chip, std::uint32_t cycles) {
  chip.reliability.rated_cycles = cycles;
  return chip;
}

TEST_P(Wearing, AReadOnlyLoadIsRefreshedBeforeAnythingIsLost) {
  ForEachSeed(3, [](std::uint64_t seed) {
    Random random(seed);
    TestDisk disk = NewDisk(Edited(Chip(), {{"rated_reads = 1000000", "rated_reads = 500"}}), seed);
    disk.Format(Roomy());
    DiskModel model(disk.Mount());
    ASSERT_OK(model.Fill(*disk.ftl, random));
    // One sector each time, whose neighbours, tables among them, are never read.
    ByteBuffer sector(512);
    for (const std::uint64_t offset : {std::uint64_t{0}, disk.ftl->disk_bytes() - 512}) {
      for (int read = 0; read < 30'000; ++read) ASSERT_OK(disk.ftl->Read(offset, sector));
      ASSERT_TRUE(model.Matches(disk.Mount()));
    }
    EXPECT_THAT(disk.ftl->Check(), ::testing::IsEmpty());
    EXPECT_GT(disk.image.counters().ecc.corrected_bits, 0U);
    EXPECT_EQ(disk.image.counters().ecc.uncorrectable, 0U);
  });
}

TEST_P(Wearing, DataOutlastsTheRatedCyclesAndRetentionAndReadingRenewsIt) {
  Random random(1);
  TestDisk disk = NewDisk(Chip());
  Programmer(disk.array).Age(disk.image.profile().reliability.rated_cycles - 100, {});
  disk.Format(Roomy());
  DiskModel model(disk.Mount());
  ASSERT_OK(model.Fill(*disk.ftl, random));
  Programmer(disk.array).Age(0, ParseDuration("10y"));
  const std::uint64_t before = disk.operations();
  ASSERT_TRUE(model.Matches(disk.Mount()));
  EXPECT_GT(disk.image.counters().ecc.corrected_bits, 0U);
  for (int year = 0; year < 40; ++year) {
    Programmer(disk.array).Age(0, ParseDuration("1y"));
    ASSERT_TRUE(model.Matches(disk.Mount())) << year;
  }
  EXPECT_GT(disk.operations(), before);
}

TEST_P(Wearing, ASmallChipRunsToItsEndAndKeepsItsData) {
  ForEachSeed(3, [](std::uint64_t seed) {
    Random random(seed);
    TestDisk disk = NewDisk(Rated(Chip(64), 60), seed, 1);
    disk.Format();
    DiskModel model(disk.Mount());
    ASSERT_OK(model.Fill(*disk.ftl, random));
    IoStatus status = IoStatus::kOk;
    while (status == IoStatus::kOk) status = model.Step(*disk.ftl, random);
    EXPECT_EQ(status, IoStatus::kReadOnly);
    EXPECT_THAT(disk.ftl->read_only_reason(), ::testing::Not(::testing::IsEmpty()));
    EXPECT_TRUE(model.Survived(disk.Mount()));
    EXPECT_EQ(disk.TakeViolations(), "");
  });
}

TEST_P(Levelling, OneHotSectorOnAFullDiskWearsEveryBlock) {
  Random random(1);
  TestDisk disk = NewDisk(Rated(Chip(64), 300));
  disk.Format();
  DiskModel model(disk.Mount());
  ASSERT_OK(model.Fill(*disk.ftl, random));
  std::vector<std::uint32_t> counts;
  for (bool worn = false; !worn;) {
    for (int write = 0; write < 100; ++write)
      ASSERT_OK(model.Write(*disk.ftl, 5120, RandomBytes(random, 512)));
    if (random.Below(10) == 0) {  // erase counts must outlast a cut
      ASSERT_TRUE(model.Survived(disk.Mount()));
    }
    counts.clear();
    for (BlockId block; block.value < 64; ++block) {
      counts.push_back(disk.image.state(block).erase_count);
      worn |= disk.image.state(block).health != BlockHealth::kGood;
    }
  }
  const double mean = std::accumulate(counts.begin(), counts.end(), 0.0) / 64;
  fmt::print("mean over highest erase count: {:.3f}\n", mean / std::ranges::max(counts));
  EXPECT_GE(mean, 0.9 * std::ranges::max(counts));
}

}  // namespace
}  // namespace nandbed::testing
