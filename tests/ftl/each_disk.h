#pragma once

#include <gmock/gmock.h>

#include "ftl/page/layout.h"
#include "tests/support/disk_model.h"
#include "tests/support/seeds.h"
#include "tests/support/test_disk.h"

namespace nandbed::testing {

#define ASSERT_OK(status) ASSERT_EQ(status, IoStatus::kOk)

// A test that runs on each part under the page FTL, and perhaps on SmartMedia's own format.
class EachDisk : public ::testing::TestWithParam<std::string> {
 protected:
  static bool Ssfdc() { return GetParam() == "Ssfdc"; }

  static Profile Chip(std::uint32_t blocks = 32) {
    if (Ssfdc()) return WithBlocks(LoadProfile("K9Q1G08V0A"), blocks * 3 / 4);
    return WithShortBlocks(WithBlocks(LoadProfile(GetParam()), blocks));
  }

  static TestDisk NewDisk(const Profile& chip, std::uint64_t seed = 1,
                          std::uint32_t bad_blocks = 0) {
    return TestDisk(chip, seed, bad_blocks, Ssfdc() ? ParseFtl("ssfdc") : ParseFtl("page"));
  }

  // Room for several blocks to fail.
  static FormatOptions Roomy(std::uint64_t seed = 0) {
    return {.capacity = 20 * Chip().geometry.block_bytes(),
            .gc = kGcPolicies.entries[seed % 3].second};
  }
};

#define NANDBED_FOR(Suite, ...)                                                        \
  INSTANTIATE_TEST_SUITE_P(Each, Suite,                                                \
                           ::testing::Values("EN27LN2G08", "S8F4G08U0M", "KFM1216Q2A", \
                                             "K9Q1G08V0A" __VA_OPT__(, ) __VA_ARGS__), \
                           [](const auto& test) { return test.param; })
#define NANDBED_FOR_PAGE_FTL(Suite) NANDBED_FOR(Suite)
#define NANDBED_FOR_BOTH_FTLS(Suite) NANDBED_FOR(Suite, "Ssfdc")

}  // namespace nandbed::testing
