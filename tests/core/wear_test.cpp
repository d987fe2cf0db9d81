#include <gmock/gmock.h>

#include <bit>
#include <set>

#include "config/units.h"
#include "tests/support/errors.h"
#include "tests/support/seeds.h"
#include "tests/support/test_chip.h"

namespace nandbed::testing {
namespace {

int Errors(Bytes cells, std::uint8_t written) {
  int errors = 0;
  for (const std::uint8_t byte : cells) errors += std::popcount<std::uint8_t>(byte ^ written);
  return errors;
}

void Inject(TestArray& chip, std::string_view word) {
  Programmer(chip.array).Inject(ParseFaults(word, chip.image.geometry()));
}

TEST(Wear, AgeingInStepsEqualsAgeingAtOnce) {
  const auto aged = [](std::uint32_t steps) {
    TestArray chip(Eon(2));
    for (PageId page; page.value < 128; ++page)
      (void)chip.array.Program(page, ByteBuffer(kRawPage));
    ByteBuffer cells;
    for (std::uint32_t step = 0; step < steps; ++step) {
      Programmer(chip.array).Age(95'000 / steps, ParseDuration("9y") / steps);
      cells.clear();
      for (PageId page; page.value < 128; ++page) {
        const Bytes one = chip.array.Peek(page);
        cells.insert(cells.end(), one.begin(), one.end());
      }
    }
    return cells;
  };
  EXPECT_GT(Errors(aged(1), 0), 128);
  EXPECT_TRUE(aged(10) == aged(1));
  EXPECT_TRUE(aged(100) == aged(1));
}

TEST(Wear, NoBlockDiesWithinItsRatingAndAllDieOneByOneAfter) {
  Profile profile = Eon(256);
  profile.reliability.rated_cycles = 1000;
  TestArray chip(profile);
  std::set<std::uint32_t> lives;
  for (BlockId block; block.value < 256; ++block) {
    while (chip.array.Erase(block)) continue;
    lives.insert(chip.image.state(block).erase_count);
    EXPECT_FALSE(chip.array.Program(chip.image.geometry().FirstPage(block), ByteBuffer(kRawPage)));
  }
  EXPECT_GT(*lives.begin(), 1000U);
  EXPECT_LE(*lives.rbegin(), 1702U);
  EXPECT_GT(lives.size(), 100U);
}

// Each cause alone, and all at once, on every part.
TEST(Wear, ErrorsGrowWithEachCauseAndStayWithinTheEccAtTheRatings) {
  for (const Profile& part : BuiltInProfiles()) {
    for (const int causes : {0, 1, 2, 4, 7}) {
      SCOPED_TRACE(part.name + " with causes " + std::to_string(causes));
      TestArray chip(WithBlocks(part, 16));
      const Geometry& geometry = chip.image.geometry();
      Programmer(chip.array).Age((causes & 1) != 0 ? part.reliability.rated_cycles : 0, {});
      for (PageId page; page.value < geometry.pages(); ++page)
        ASSERT_TRUE(chip.array.Program(page, ByteBuffer(part.cell_bytes(), 0x55)));
      Programmer(chip.array).Age(0, (causes & 2) != 0 ? ParseDuration("10y") : Duration());
      int total = 0;
      for (PageId page; page.value < geometry.pages(); ++page) {
        chip.image.state(geometry.BlockOf(page)).reads = (causes & 4) != 0 ? 1'000'000 : 1000;
        const Bytes cells = chip.array.Peek(page);
        total += Errors(cells, 0x55);
        for (SectorId sector; sector.value < geometry.sectors_per_page(); ++sector) {
          ASSERT_LE(Errors(SectorOf(cells, sector), 0x55) +
                        Errors(cells.subspan(geometry.page_bytes), 0x55),
                    part.reliability.ecc_bits);
        }
      }
      EXPECT_EQ(total > 0, causes != 0);
    }
  }
}

TEST(Wear, ErrorsAreInTheCellsUntilAnEraseAndPassTheEccInTheEnd) {
  TestArray chip(Eon(2));
  ASSERT_TRUE(chip.array.Program(PageId(0), ByteBuffer(kRawPage)));
  ByteBuffer before(kRawPage);
  for (int decade = 0; decade < 24; ++decade) {
    Programmer(chip.array).Age(decade == 0 ? 90'000 : 0, ParseDuration("10y"));
    const Bytes now = chip.array.Read(PageId(0));
    EXPECT_GE(Errors(now, 0), Errors(before, 0));
    before.assign(now.begin(), now.end());
    EXPECT_TRUE(std::ranges::equal(chip.array.Read(PageId(0)), before));
  }
  EXPECT_GT(Errors(Bytes(before).first(512), 0), 4);
  ASSERT_TRUE(chip.array.Erase(BlockId(0)));
  EXPECT_TRUE(IsErased(chip.array.Read(PageId(0))));
  EXPECT_THAT(RefusalOf([&] { Programmer(chip.array).Age(0, ParseDuration("20y")); }),
              ::testing::HasSubstr("250y"));
}

TEST(Cuts, LeavePagesPartlyWrittenBlankOrWholeAndAllOfThemWeak) {
  std::set<std::string> looks;
  ForEachSeed(60, [&](std::uint64_t seed) {
    TestArray chip(Eon(2), seed);
    chip.image.state().cut_after = 2;
    ASSERT_TRUE(chip.array.Erase(BlockId(0)));
    EXPECT_THROW((void)chip.array.Program(PageId(0), ByteBuffer(kRawPage)), PowerCut);
    const int errors = Errors(chip.array.Read(PageId(0)), 0);
    looks.insert(errors == 0 ? "whole" : errors == 8 * kRawPage ? "blank" : "partly");
    ASSERT_TRUE(chip.array.Program(PageId(0), ByteBuffer(kRawPage)));
    for (int read = 0; read < 14; ++read) (void)chip.array.Read(PageId(0));
    EXPECT_GT(Errors(chip.array.Read(PageId(0)), 0), 5);
  });
  EXPECT_EQ(looks.size(), 3U);
}

TEST(Cuts, ABlockThatLooksErasedMayNotHoldData) {
  int looked_erased = 0;
  ForEachSeed(40, [&](std::uint64_t seed) {
    TestArray chip(Eon(2), seed);
    ASSERT_TRUE(chip.array.Program(PageId(0), ByteBuffer(kRawPage)));
    chip.image.state().cut_after = 1;
    EXPECT_THROW((void)chip.array.Erase(BlockId(0)), PowerCut);
    if (!IsErased(chip.array.Read(PageId(0)))) return;
    ++looked_erased;
    ASSERT_TRUE(chip.array.Program(PageId(1), ByteBuffer(kRawPage)));
    EXPECT_EQ(Errors(chip.array.Read(PageId(1)), 0), 0);
    Programmer(chip.array).Age(0, ParseDuration("2d"));
    EXPECT_GT(Errors(chip.array.Read(PageId(1)), 0), 5);
  });
  EXPECT_GT(looked_erased, 0);
}

TEST(Faults, CountAsNandsimCounts) {
  TestArray chip(Eon(4));
  const ByteBuffer zeros(kRawPage);
  for (const char* word : {"weakblocks=1:2", "weakpages=128", "gravepages=0:2"}) Inject(chip, word);
  for (const bool good : {true, true, false, false}) EXPECT_EQ(chip.array.Erase(BlockId(1)), good);
  for (const bool good : {true, true, true, false})
    EXPECT_EQ(chip.array.Program(PageId(128), zeros), good);
  for (const bool good : {true, true, false, false})
    EXPECT_EQ(IsErased(chip.array.Read(PageId(0))), good);
}

TEST(Faults, BitFlipsStrikeAboutOneReadIn1024AndDoNotStay) {
  TestArray chip(Eon(2));
  Inject(chip, "bitflips=3");
  std::multiset<int> seen;
  for (int read = 0; read < 102'400; ++read) seen.insert(Errors(chip.array.Read(PageId(0)), 0xFF));
  EXPECT_NEAR(static_cast<double>(seen.size() - seen.count(0)), 100, 35);
  EXPECT_EQ(*seen.rbegin(), 3);
}

TEST(Faults, TheNthOperationFailsAndItsBlockStaysBad) {
  TestArray chip(Eon(4));
  Inject(chip, "fail-erase=2");
  Inject(chip, "flip=5:2111:7,5:0:0");
  EXPECT_EQ(chip.array.Read(PageId(5))[2111], 0x7F);
  EXPECT_EQ(chip.array.Read(PageId(5))[0], 0xFE);
  for (const std::uint32_t block : {0U, 1U, 2U, 1U})
    EXPECT_EQ(chip.array.Erase(BlockId(block)), block != 1);
  EXPECT_TRUE(chip.array.faults().empty());
}

TEST(Faults, AMistakeIsNamed) {
  const auto refusal = [](const char* word) {
    return RefusalOf([&] { ParseFaults(word, Eon().geometry); });
  };
  EXPECT_EQ(refusal("badblocks=5,2048"),
            "badblocks=5,2048: there is no block 2048; the last is 2047");
  EXPECT_THAT(refusal("weakblock=1"), ::testing::HasSubstr("did you mean 'weakblocks'?"));
  EXPECT_THAT(refusal("flip=1:2"), ::testing::HasSubstr("PAGE:BYTE:BIT"));
  EXPECT_THAT(refusal("fail-erase=0"), ::testing::HasSubstr("number 1"));
}

}  // namespace
}  // namespace nandbed::testing
