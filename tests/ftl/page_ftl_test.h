#pragma once

#include <gmock/gmock.h>

#include "ftl/page/layout.h"
#include "tests/support/disk_model.h"
#include "tests/support/seeds.h"
#include "tests/support/test_disk.h"

namespace nandbed::testing {

#define ASSERT_OK(status) ASSERT_EQ(status, IoStatus::kOk)

// Short blocks, so that a few hundred requests reach collection and levelling.
inline Profile Tiny(const std::string& kind, std::uint32_t blocks = 32) {
  std::map<std::string, std::string> edits{{"pages_per_block = 64", "pages_per_block = 8"},
                                           {"[0, 63]", "[0, 7]"},
                                           {"rated_cycles = 100000", "rated_cycles = 64"}};
  if (kind == "NineByteTag") edits["spare_bytes = 64"] = "spare_bytes = 39";
  return Edited(Eon(blocks), edits);
}

// Each test runs once for each form of record.
class PageFtlTest : public ::testing::TestWithParam<std::string> {
 protected:
  static Profile Chip(std::uint32_t blocks = 32) { return Tiny(GetParam(), blocks); }

  // Room for several blocks to fail.
  static page_ftl::Settings Roomy(std::uint64_t seed = 0) {
    return {20 * Chip().geometry.block_bytes(), page_ftl::kGcPolicies.entries[seed % 3].second};
  }
};

#define NANDBED_FOR_EACH_CHIP(Suite)                                             \
  INSTANTIATE_TEST_SUITE_P(Each, Suite, ::testing::Values("Eon", "NineByteTag"), \
                           [](const auto& test) { return test.param; })

}  // namespace nandbed::testing
