#include "lab/lifetime/drift.h"

#include <gtest/gtest.h>

namespace nandbed::lab {
namespace {

TEST(Drift, AJournalInTwoPartsIsWrittenRoundAndRound) {
  constexpr std::uint64_t kBlock = 4096;
  const Range written{10 * kBlock, 3 * kBlock};
  const Range elsewhere{0, kBlock};
  const Drift drift(
      {{CaptureEntry::Kind::kWrite, written}, {CaptureEntry::Kind::kWrite, elsewhere}},
      {{10 * kBlock, 4 * kBlock}, {20 * kBlock, 3 * kBlock}});
  std::vector<std::uint64_t> blocks;
  for (std::uint64_t pass = 0; pass < 3; ++pass) {
    EXPECT_EQ(drift.Place(elsewhere, pass).offset, 0U);
    for (Range rest = written; rest.length != 0;) {
      const Range placed = drift.Place(rest, pass);
      for (auto at = placed.offset; at < placed.end(); at += kBlock) blocks.push_back(at / kBlock);
      rest = {rest.offset + placed.length, rest.length - placed.length};
    }
  }
  EXPECT_EQ(blocks, (std::vector<std::uint64_t>{10, 11, 12, 13, 20, 21, 22, 10, 11}));
  EXPECT_FALSE(drift.guesses());
}

}  // namespace
}  // namespace nandbed::lab
