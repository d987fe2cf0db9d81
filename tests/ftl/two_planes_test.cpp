#include "core/cells/programmer.h"
#include "tests/ftl/each_disk.h"

namespace nandbed::testing {
namespace {

TestDisk OnTwoPlanes(const Profile& chip, const char* ftl = "page") {
  return TestDisk(chip, 1, 0, ParseFtl(ftl), 2);
}

TEST(TwoPlanes, HoldAPageInTwoHalvesSideBySide) {
  for (const char* chip : {"EN27LN2G08", "S8F4G08U0M"}) {
    TestDisk disk = OnTwoPlanes(WithBlocks(LoadProfile(chip), 64));
    disk.Format();
    Random random(1);
    const ByteBuffer data = RandomBytes(random, 4096);
    ASSERT_OK(disk.Mount().Write(0, data));
    const PageId first = disk.ftl->Locate(0).page;
    ASSERT_EQ(disk.image.geometry().BlockOf(first).value % 2, 0U);
    EXPECT_EQ(disk.ftl->Locate(2048).page, first + 64);
    EXPECT_TRUE(std::ranges::equal(disk.array.Peek(first).first(2048), Bytes(data).first(2048)));
    EXPECT_TRUE(
        std::ranges::equal(disk.array.Peek(first + 64).first(2048), Bytes(data).last(2048)));
  }
}

// The datasheet allows 40 bad blocks in 2048. Here each spoils a pair, in either plane.
TEST(TwoPlanes, KeepThePromisedSizeWithEveryBadBlockInAnotherPair) {
  TestDisk one(Eon());
  one.Format();
  TestDisk two = OnTwoPlanes(Eon());
  for (std::uint32_t i = 1; i <= 40; ++i)
    Programmer(two.array).Inject({{FaultKind::kBadBlock, 49 * i, 0}});
  two.Format();
  Ftl& ftl = two.Mount();
  ASSERT_EQ(ftl.disk_bytes(), one.Mount().disk_bytes());
  const ByteBuffer block(128U << 10, 1);
  for (std::uint64_t at = 0; at < 2 * ftl.disk_bytes(); at += block.size())
    ASSERT_OK(ftl.Write(at % ftl.disk_bytes(), block));
  EXPECT_EQ(two.TakeViolations(), "");
}

TEST(TwoPlanes, ReplaceAPairWhenEitherOfItsBlocksFails) {
  ForEachSeed(24, [](std::uint64_t seed) {
    Random random(seed);
    const Profile chip = WithBlocks(LoadProfile(seed % 2 == 0 ? "EN27LN2G08" : "S8F4G08U0M"), 64);
    TestDisk disk = OnTwoPlanes(WithShortBlocks(chip), seed % 4 < 2 ? "page" : "log-block");
    disk.Format({.capacity = 24 * disk.image.geometry().block_bytes()});
    DiskModel model(disk.Mount());
    ASSERT_OK(model.Fill(*disk.ftl, random));
    const FaultKind kind = seed % 8 < 4 ? FaultKind::kFailProgram : FaultKind::kFailErase;
    disk.array.faults().Arm({{kind, 0, 1 + random.Below(8U)}});
    for (int step = 0; step < 200; ++step) ASSERT_OK(model.Step(*disk.ftl, random));
    ASSERT_OK(model.Flush(*disk.ftl));
    EXPECT_TRUE(disk.array.faults().empty());
    EXPECT_TRUE(model.Matches(disk.Mount()));
    EXPECT_EQ(disk.TakeViolations(), "");
  });
}

}  // namespace
}  // namespace nandbed::testing
