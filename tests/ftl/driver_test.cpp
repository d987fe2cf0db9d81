#include <gtest/gtest.h>

#include "tests/support/seeds.h"
#include "tests/support/test_disk.h"

namespace nandbed::testing {
namespace {

TEST(LargePageDriver, LaysTheSpareOutAsLinuxDoes) {
  TestDisk disk(Eon(2));
  Nand& nand = disk.PowerUp();
  ASSERT_EQ(nand.tag_bytes(), 34U);
  ByteBuffer data(2048, 0xFF);
  std::fill_n(&data[512], 512, 0);
  ASSERT_TRUE(nand.Program(PageId(3), data, ByteBuffer(34, 0x11)));

  ByteBuffer spare(64, 0xFF);
  std::fill_n(&spare[2], 34, 0x11);
  Copy(ByteBuffer{0x28, 0x13, 0xCC, 0x39, 0x96, 0xAC, 0x7F}, MutableBytes(spare).subspan(43));
  EXPECT_TRUE(std::ranges::equal(disk.array.Peek(PageId(3)).subspan(2048), spare));
  EXPECT_EQ(disk.TakeViolations(), "");
}

TEST(SmallPageDriver, PutsTheHammingCodesWhereSmartMediaHasThem) {
  TestDisk disk(WithBlocks(LoadProfile("K9Q1G08V0A"), 2));
  ByteBuffer data(512);
  data[1] = 0x01;
  data[256 + 90] = 0x08;
  ASSERT_TRUE(disk.PowerUp().Program(PageId(3), data, ByteBuffer{1, 2, 3, 4, 5, 6, 7, 8, 9}));
  const ByteBuffer spare{1, 2, 3, 4, 5, 0xFF, 6, 7, 0x66, 0x99, 0x97, 8, 9, 0xA9, 0xAA, 0xAB};
  EXPECT_TRUE(std::ranges::equal(disk.array.Peek(PageId(3)).subspan(512), spare));
}

TEST(Drivers, FindExactlyTheFactoryBadBlocks) {
  ForEachSeed(12, [](std::uint64_t seed) {
    TestDisk disk(WithBlocks(BuiltInProfiles().at(seed % 4), 128), seed, 40);
    Nand& nand = disk.PowerUp();
    for (BlockId block; block.value < 128; ++block) {
      const bool bad = disk.image.state(block).health == BlockHealth::kFactoryBad;
      EXPECT_EQ(nand.IsMarkedBad(block, MarkScan::kAsShipped), bad);
      EXPECT_EQ(nand.IsMarkedBad(block, MarkScan::kSpareOnly), bad);
    }
  });
}

}  // namespace
}  // namespace nandbed::testing
