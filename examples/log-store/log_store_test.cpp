#include "log_store.h"

#include <gtest/gtest.h>

namespace {

// Tests a workload against a power cut at each of its programs and erases in turn. Every run starts
// from a fresh copy of the same chip.
class EveryCut : public ::testing::TestWithParam<const char*> {
 protected:
  // Returns the number of cuts. After each, it restores the power and calls `verify`.
  template <typename Workload, typename Verifier>
  std::uint64_t ForEachCut(Workload workload, Verifier verify) {
    for (std::uint64_t cut = 1;; ++cut) {
      SCOPED_TRACE("cut at operation " + std::to_string(cut));
      nandbed::Flash flash = start.Copy();
      flash.CutAfter(cut);
      workload(flash);
      if (flash.stats().power_cuts == 0) return cut - 1;
      flash.PowerOn();
      verify(flash);
      EXPECT_EQ(flash.stats().violations, 0U);
    }
  }

  nandbed::Flash start =
      nandbed::Flash::InMemory({.chip = GetParam(), .blocks = 3, .bad_blocks = -1});
};

TEST_P(EveryCut, TheLastValueThatWasSetSurvives) {
  ASSERT_TRUE(LogStore(start).Set(1));
  std::uint64_t safe = 0;
  const std::uint64_t cuts = ForEachCut(
      [&](nandbed::Flash& flash) {
        LogStore store(flash);
        for (safe = 1; safe < 200 && store.Set(safe + 1);) ++safe;
      },
      [&](nandbed::Flash& flash) {
        LogStore store(flash);
        EXPECT_TRUE(store.value() == safe || store.value() == safe + 1) << store.value();
        EXPECT_TRUE(store.Set(1000));
        EXPECT_EQ(LogStore(flash).value(), 1000U);
      });
  EXPECT_GT(cuts, 200U);
}

INSTANTIATE_TEST_SUITE_P(Chips, EveryCut,
                         ::testing::Values("EN27LN2G08", "S8F4G08U0M", "K9Q1G08V0A", "KFM1216Q2A"));

}  // namespace
