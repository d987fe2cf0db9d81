// The expected costs follow from the scheme, as docs/internals/log-block-ftl.md derives them.

#include "tests/ftl/each_disk.h"

namespace nandbed::testing {
namespace {

class LogBlocks : public ::testing::Test {
 protected:
  static constexpr std::uint32_t kLogs = 3;
  static constexpr std::uint32_t kUnits = 48;
  static constexpr std::uint32_t kPages = 64;
  static constexpr std::uint64_t kPageBytes = 2048;
  using Merges = std::array<std::uint64_t, 3>;  // switch, partial, full

  void SetUp() override {
    disk_.Format({.capacity = kUnits * kPages * kPageBytes, .log_blocks = kLogs});
    disk_.Mount();
    for (std::uint32_t unit = 0; unit < kUnits; ++unit) Write(unit, 0, kPages);
    Write(kUnits - 1, 0, 1);  // which ends the last log, and leaves one open
    Restart();
  }

  void Write(std::uint32_t unit, std::uint32_t page, std::uint32_t count) {
    const ByteBuffer data(count * kPageBytes, ++version_);
    ASSERT_OK(disk_.ftl->Write((unit * kPages + page) * kPageBytes, data));
    written_ += count;
  }

  void Restart() {
    written_ = 0;
    programs_ = disk_.flash().page_programs;
    disk_.image.counters().merges = {};
  }

  [[nodiscard]] double Amplification() const {
    return static_cast<double>(disk_.flash().page_programs - programs_) / written_;
  }
  [[nodiscard]] Merges Merged() const {
    const MergeCounters& merges = disk_.image.counters().merges;
    return {merges.switches, merges.partial, merges.full};
  }
  [[nodiscard]] PageId PlaceOf(std::uint32_t unit, std::uint32_t page) const {
    return disk_.ftl->Locate((unit * kPages + page) * kPageBytes).page;
  }

  TestDisk disk_{WithBlocks(LoadProfile("EN27LN2G08"), 72), 1, 0, ParseFtl("log-block")};
  std::uint8_t version_ = 0;
  std::uint32_t written_ = 0;
  std::uint64_t programs_ = 0;
};

TEST_F(LogBlocks, EachKindOfMergeLeavesTheUnitInOrderInOneBlock) {
  Write(0, 0, kPages);
  Write(1, 0, 10);
  EXPECT_EQ(Merged(), (Merges{1, 0, 0}));
  const PageId log = PlaceOf(1, 0);
  Write(2, 7, 1);
  Write(3, 0, 1);  // these three push out the oldest logs
  Write(4, 0, 1);
  Write(5, 0, 1);
  EXPECT_EQ(Merged(), (Merges{1, 2, 1}));
  EXPECT_EQ(PlaceOf(1, 0), log);
  for (std::uint32_t unit = 0; unit < 3; ++unit) {
    EXPECT_EQ(PlaceOf(unit, 0).value % kPages, 0U);
    for (std::uint32_t page = 0; page < kPages; ++page)
      EXPECT_EQ(PlaceOf(unit, page), PlaceOf(unit, 0) + page);
  }
}

TEST_F(LogBlocks, AsManyStreamsAsLogsCostNothingMoreAndOneMoreCostsABlockEachTime) {
  const auto interleave = [&](std::uint32_t streams) {
    Restart();
    for (std::uint32_t first = 0; first + streams < kUnits; first += streams) {
      for (std::uint32_t step = 0; step < streams * kPages / 8; ++step)
        Write(first + step % streams, step / streams * 8, 8);
    }
    return Amplification();
  };
  EXPECT_LT(interleave(1), 1.15);
  EXPECT_LT(interleave(kLogs), 1.15);
  // Each unit gets one partial merge and seven full ones. Seals and levelling add a little.
  EXPECT_NEAR(interleave(kLogs + 1) / (1 + (7.0 * kPages + kPages - 8) / kPages), 1.03, 0.04);
}

TEST_F(LogBlocks, AScatteredPageCostsABlockUnlessItsLogIsOpen) {
  Random random(1);
  for (int i = 0; i < 1500; ++i) Write(random.Below(kUnits), random.Below(kPages), 1);
  const double misses = 1 - static_cast<double>(kLogs) / kUnits;
  EXPECT_NEAR(static_cast<double>(Merged()[1] + Merged()[2]) / written_, misses, 0.02);
  EXPECT_NEAR(Amplification() / (1 + kPages * misses), 1.03,
              0.04);  // seals and levelling add a little
}

TEST_F(LogBlocks, AMergeCopiesNoTrimmedPage) {
  ASSERT_OK(disk_.ftl->Trim({0, (kUnits - 1) * kPages * kPageBytes}));
  for (std::uint32_t unit = 0; unit + 1 < kUnits; ++unit) Write(unit, 5, 4);
  EXPECT_LT(Amplification(), 3);
}

TEST_F(LogBlocks, ALogThatAnEarlierRunLeftIsMergedWhole) {
  ASSERT_OK(disk_.ftl->Close());
  disk_.Mount();
  Write(kUnits - 1, 1, 1);
  EXPECT_EQ(Merged(), (Merges{0, 0, 1}));
}

TEST_F(LogBlocks, OneHotPageWearsEveryBlock) {
  for (int i = 0; i < 150'000; ++i) Write(0, 3, 1);
  std::uint32_t least = ~0U;
  std::uint32_t most = 0;
  for (BlockId block; block.value < 72; ++block) {
    least = std::min(least, disk_.image.state(block).erase_count);
    most = std::max(most, disk_.image.state(block).erase_count);
  }
  EXPECT_GT(most, 60U);
  EXPECT_LT(most - least, 30U);  // levelling starts at a gap of about 18
}

}  // namespace
}  // namespace nandbed::testing
