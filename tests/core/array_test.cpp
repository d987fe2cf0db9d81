#include <gmock/gmock.h>

#include <set>

#include "tests/support/seeds.h"
#include "tests/support/test_chip.h"

namespace nandbed::testing {
namespace {

std::set<std::uint32_t> FactoryBad(const TestArray& chip) {
  std::set<std::uint32_t> blocks;
  for (BlockId block; block.value < chip.image.geometry().blocks; ++block) {
    if (chip.image.state(block).health == BlockHealth::kFactoryBad) blocks.insert(block.value);
  }
  return blocks;
}

TEST(Array, ProgramsOnlyClearBitsAndErasesSetOneBlock) {
  ForEachSeed(10, [](std::uint64_t seed) {
    Random random(seed);
    TestArray chip(Eon(3));
    std::vector<ByteBuffer> model(192, ByteBuffer(kRawPage, 0xFF));
    for (int step = 0; step < 600; ++step) {
      const PageId page(random.Below(192U));
      if (random.Below(100) == 0) {
        ASSERT_TRUE(chip.array.Erase(BlockId(page.value / 64)));
        std::fill_n(&model[std::size_t{page.value} / 64 * 64], 64, ByteBuffer(kRawPage, 0xFF));
        continue;
      }
      const ByteBuffer bits = RandomBytes(random, kRawPage);
      ASSERT_TRUE(chip.array.Program(page, bits));
      for (std::size_t i = 0; i < kRawPage; ++i) model[page.value][i] &= bits[i];
    }
    for (PageId page; page.value < 192; ++page) {
      ASSERT_TRUE(std::ranges::equal(chip.array.Read(page), model[page.value])) << page.value;
    }
  });
}

TEST(Array, AllowsFourProgramsOfAPageBetweenErases) {
  TestArray chip(Eon(2));
  const ByteBuffer bits(kRawPage, 0xFE);
  for (int round = 0; round < 2; ++round) {
    for (int i = 0; i < 4; ++i) EXPECT_TRUE(chip.array.Program(PageId(9), bits));
    EXPECT_EQ(chip.TakeViolations(), "");
    EXPECT_TRUE(chip.array.Program(PageId(9), bits));
    EXPECT_EQ(chip.TakeViolations(), "too-many-programs");
    EXPECT_TRUE(chip.array.Erase(BlockId(0)));
  }
  EXPECT_EQ(chip.image.state(BlockId(0)).erase_count, 2U);
}

TEST(Array, WantsPagesInAscendingOrderFromAnyStart) {
  TestArray chip(Eon(2));
  const ByteBuffer bits(kRawPage);
  for (const std::uint32_t page : {5U, 6U, 64U, 7U})
    EXPECT_TRUE(chip.array.Program(PageId(page), bits));
  EXPECT_EQ(chip.TakeViolations(), "");
  EXPECT_TRUE(chip.array.Program(PageId(4), bits));
  EXPECT_EQ(chip.TakeViolations(), "page-order");
}

TEST(Array, ShipsAtLeast2008GoodBlocksAndBlockZero) {
  std::set<std::set<std::uint32_t>> seen;
  ForEachSeed(12, [&](std::uint64_t seed) {
    const auto bad = FactoryBad(TestArray(Eon(), seed, std::nullopt));
    EXPECT_LE(bad.size(), 40U);
    EXPECT_FALSE(bad.contains(0));
    EXPECT_TRUE(seen.insert(bad).second);
  });
  EXPECT_EQ(FactoryBad(TestArray(Eon(64), 5, 9)), FactoryBad(TestArray(Eon(64), 5, 9)));
  EXPECT_FALSE(FactoryBad(TestArray(Eon(64), 5, 63)).contains(0));
}

TEST(Array, LeavesEverySmartMediaZoneSomeSpareBlocks) {
  ForEachSeed(8, [](std::uint64_t seed) {
    const auto count = seed % 2 == 0 ? std::optional(160U) : std::nullopt;
    std::array<int, 8> zones{};
    for (const std::uint32_t block : FactoryBad(TestArray(LoadProfile("K9Q1G08V0A"), seed, count)))
      ++zones.at(block / 1024);
    EXPECT_LE(std::ranges::max(zones), 20);
  });
}

TEST(Array, MarksBadBlocksInTheSpareOfTheFirstOrLastPage) {
  TestArray chip(Eon(128), 1, 40);
  std::multiset<std::string> kinds;
  for (std::uint32_t block = 0; block < 128; ++block) {
    const bool first = chip.array.Peek(PageId(64 * block))[2048] != 0xFF;
    const bool last = chip.array.Peek(PageId(64 * block + 63))[2048] != 0xFF;
    EXPECT_EQ(first || last, FactoryBad(chip).contains(block)) << block;
    if (first != last) kinds.insert(first ? "first only" : "last only");
    if (chip.array.Peek(PageId(64 * block))[0] != 0xFF) kinds.insert("byte 0 too");
  }
  EXPECT_THAT(kinds, ::testing::IsSupersetOf({"first only", "last only", "byte 0 too"}));
}

TEST(Array, AFactoryBadBlockFailsAndMustNotBeTouched) {
  TestArray chip(Eon(2), 1, 1);
  EXPECT_FALSE(chip.array.Erase(BlockId(1)));
  EXPECT_FALSE(Programmer(chip.array).IsMarked(BlockId(1))) << "the erase left the mark";
  EXPECT_FALSE(chip.array.Program(PageId(64), ByteBuffer(kRawPage)));
  EXPECT_EQ(chip.TakeViolations(), "factory-bad-block factory-bad-block");
}

}  // namespace
}  // namespace nandbed::testing
