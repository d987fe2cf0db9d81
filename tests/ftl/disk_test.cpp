#include "tests/ftl/each_disk.h"
#include "tests/support/errors.h"

namespace nandbed::testing {
namespace {

class Disk : public EachDisk {};
NANDBED_FOR_BOTH_FTLS(Disk);

class PagedDisk : public EachDisk {};
NANDBED_FOR_PAGE_FTL(PagedDisk);

TEST_P(Disk, BehavesAsPlainMemoryAcrossRemounts) {
  ForEachSeed(9, [](std::uint64_t seed) {
    Random random(seed);
    TestDisk disk = NewDisk(Chip(), seed, 1);
    FormatOptions settings = Roomy(seed);
    *settings.capacity += 512 * (seed % 4);  // so that the disk can end inside a page
    disk.Format(settings);
    DiskModel model(disk.Mount());
    for (int round = 0; round < 10; ++round) {
      Ftl& ftl = disk.Mount();
      ASSERT_TRUE(model.Matches(ftl));
      for (int step = 0; step < 300; ++step) ASSERT_OK(model.Step(ftl, random));
      ASSERT_TRUE(model.Matches(ftl));
      EXPECT_THAT(ftl.Check(), ::testing::IsEmpty());
      ASSERT_OK(round % 2 == 0 ? ftl.Close() : ftl.Flush());
    }
    EXPECT_EQ(disk.TakeViolations(), "");
  });
}

TEST_P(Disk, DataThatIsAllFfIsStillDataAfterARemount) {
  TestDisk disk = NewDisk(Chip());
  disk.Format();
  DiskModel model(disk.Mount());
  ASSERT_OK(model.Write(*disk.ftl, 0, ByteBuffer(disk.ftl->disk_bytes(), 0xFF)));
  EXPECT_TRUE(model.Matches(disk.Mount()));
}

TEST_P(PagedDisk, ExtentsFollowWritesAndTrims) {
  TestDisk disk = NewDisk(Chip());
  disk.Format();
  Ftl& ftl = disk.Mount();
  const auto extent = [&](std::uint64_t offset) {
    const Extent found = ftl.ExtentAt({offset, 65536 - offset});
    return std::pair(found.length, found.stored);
  };
  ASSERT_OK(ftl.Write(8192, ByteBuffer(16384, 1)));
  ASSERT_OK(ftl.Trim({12288, 100}));
  ASSERT_OK(ftl.Trim({12388, 3996}));  // the first page is now all zeros, in two steps
  EXPECT_EQ(extent(10), std::pair(8182UL, false));
  EXPECT_EQ(extent(8192), std::pair(4096UL, true));
  EXPECT_EQ(extent(12288), std::pair(4096UL, false));
  EXPECT_EQ(extent(24576), std::pair(40960UL, false));
}

TEST_P(Disk, TrimmedDataNeverReturns) {
  Random random(1);
  TestDisk disk = NewDisk(Chip());
  disk.Format();
  DiskModel model(disk.Mount());
  for (int pass = 0; pass < 2; ++pass) ASSERT_OK(model.Fill(*disk.ftl, random));
  ASSERT_OK(model.Trim(*disk.ftl, {0, disk.ftl->disk_bytes()}));
  ASSERT_OK(model.Flush(*disk.ftl));
  for (int round = 0; round < 60; ++round) {
    ASSERT_TRUE(model.Survived(disk.Mount()));
    for (int i = 0; i < 15; ++i) ASSERT_OK(model.Write(*disk.ftl, 0, RandomBytes(random, 2048)));
  }
}

TEST_P(PagedDisk, ChurnOnANearlyEmptyDiskNeverRunsOutAndTrimsStayCheap) {
  Random random(1);
  TestDisk disk = NewDisk(Chip());
  disk.Format();
  Ftl& ftl = disk.Mount();
  const std::uint64_t size = 4UL * disk.image.geometry().page_bytes;
  constexpr std::uint64_t kRounds = 3000;
  for (std::uint64_t round = 0; round < kRounds; ++round) {
    const std::uint64_t offset = random.Below(ftl.disk_bytes() / size) * size;
    ASSERT_OK(ftl.Write(offset, ByteBuffer(size, 1)));
    ASSERT_OK(ftl.Trim({offset, size}));
    ASSERT_OK(ftl.Flush());
  }
  // Four pages, two bitmaps and a seal, and less than one more for the block table.
  EXPECT_LT(disk.flash().page_programs, 8 * kRounds);
}

TEST_P(Disk, AReadOnlyMountWritesNothingEvenAfterACut) {
  TestDisk disk = NewDisk(Chip());
  disk.Format();
  ASSERT_OK(disk.Mount().Write(0, ByteBuffer(4096, 1)));
  const std::uint64_t before = disk.operations();
  Ftl& ftl = disk.Mount(false);
  EXPECT_EQ(ftl.Write(0, ByteBuffer(1)), IoStatus::kReadOnly);
  EXPECT_EQ(ftl.Trim({0, 4096}), IoStatus::kReadOnly);
  ASSERT_OK(ftl.Close());
  EXPECT_EQ(disk.operations(), before);
}

TEST(Capacity, IsNinetyPercentOfTheGuaranteedBlocks) {
  const double exact = 0.9 * 2008 * 131'072;
  const auto size_with = [](const FormatOptions& options) {
    TestDisk disk(Eon(), 1, 0);
    disk.Format(options);
    return disk.Mount().disk_bytes();
  };
  EXPECT_EQ(size_with({}), static_cast<std::uint64_t>(exact / 4096) * 4096);
  EXPECT_EQ(size_with({.spare = ParsePercent("50")}), 1004U * 131'072);
}

TEST(Capacity, TheLargestDiskCanBeFilledAndRewritten) {
  Random random(1);
  TestDisk disk(Eon(16), 1, 1);
  const std::uint64_t most = page_ftl::Layout(disk.image.geometry()).MaxDiskBytes(15);
  EXPECT_THAT(RefusalOf([&] { disk.Format({most + 512}); }), ::testing::HasSubstr("impossible"));
  disk.Format({most});
  DiskModel model(disk.Mount());
  ASSERT_OK(model.Fill(*disk.ftl, random));
  for (int write = 0; write < 500; ++write) {
    ASSERT_OK(model.Write(*disk.ftl, random.Below(most - 512), RandomBytes(random, 512)));
    if (write % 20 == 0) {
      ASSERT_TRUE(model.Survived(disk.Mount()));
    }
  }
}

// With the most bad blocks that the datasheet allows, on the whole chip.
TEST(Amplification, IsAtMostTwoAtSeventyPercentAndAReadCostsOneChipRead) {
  Random random(1);
  TestDisk disk(Eon(), 1, 40);
  constexpr std::uint64_t kPages = 179UL * 512;
  disk.Format({.capacity = kPages * 2048});
  Ftl& ftl = disk.Mount();
  ByteBuffer page(2048, 1);
  for (std::uint64_t i = 0; i < kPages; ++i) ASSERT_OK(ftl.Write(i * 2048, page));
  std::uint64_t before = 0;
  for (std::uint64_t i = 0; i < 8 * kPages; ++i) {
    if (i == 4 * kPages) before = disk.flash().page_programs;  // steady from here
    ASSERT_OK(ftl.Write(random.Below(kPages) * 2048, page));
  }
  const double amplification =
      static_cast<double>(disk.flash().page_programs - before) / (4 * kPages);
  EXPECT_LE(amplification, 2.0);
  EXPECT_GE(amplification, 1.8);

  before = disk.flash().page_reads;
  for (int i = 0; i < 1000; ++i) ASSERT_OK(ftl.Read(random.Below(kPages) * 2048, page));
  EXPECT_EQ(disk.flash().page_reads - before, 1000U);
}

}  // namespace
}  // namespace nandbed::testing
