#include "tests/library/each_chip.h"

namespace nandbed {
namespace {

class PageCopy : public EachChip {
 protected:
  // In the same plane as page_, and in the other.
  const std::array<std::uint32_t, 2> targets_{7 * geometry_.pages_per_block,
                                              8 * geometry_.pages_per_block};
};
INSTANTIATE_TEST_SUITE_P(Each, PageCopy,
                         testing::Values("EN27LN2G08", "S8F4G08U0M", "K9Q1G08V0A", "KFM1216Q2A"),
                         [](const auto& test) { return test.param; });

TEST_P(PageCopy, BringsDataAndTagButNoBitError) {
  nandbed_device* chip = flash_.get();
  ASSERT_EQ(nandbed_page_program(chip, page_, data_.data(), "abcdef", 6), NANDBED_OK);
  for (const std::uint32_t round : {0U, 1U}) {
    for (const std::uint32_t first : targets_) {
      ASSERT_EQ(nandbed_page_copy(chip, page_, first + round, round == 0 ? nullptr : "XY", 2),
                NANDBED_OK);
      std::string tag(6, ' ');
      ASSERT_EQ(nandbed_page_read(chip, first + round, read_.data(), tag.data(), 6, nullptr),
                NANDBED_OK);
      EXPECT_EQ(tag, round == 0 ? "abcdef" : "XYcdef");
      ASSERT_EQ(nandbed_page_read_raw(chip, first + round, 0, read_.data(), read_.size()),
                NANDBED_OK);
      EXPECT_EQ(read_, data_);
    }
    ASSERT_EQ(nandbed_inject(chip, ("flip=" + std::to_string(page_) + ":9:2").c_str()), NANDBED_OK);
  }
  EXPECT_EQ(flash_.stats().violations, 0U);
}

TEST_P(PageCopy, LeavesAnUnreadablePageWhereItIs) {
  nandbed_device* chip = flash_.get();
  ASSERT_EQ(nandbed_page_program(chip, page_, data_.data(), nullptr, 0), NANDBED_OK);
  for (int byte = 0; byte < 8; ++byte)
    nandbed_inject(
        chip,
        ("flip=" + std::to_string(page_) + ":" + std::to_string(3 * byte * byte) + ":0").c_str());
  for (const std::uint32_t target : targets_)
    EXPECT_EQ(nandbed_page_copy(chip, page_, target, nullptr, 0), NANDBED_UNREADABLE);
  EXPECT_EQ(flash_.stats().page_programs, 1U);
  EXPECT_EQ(nandbed_page_copy(chip, page_, ~0U, nullptr, 0), NANDBED_INVALID);
}

// The EN27LN2G08 takes 25 ns for a byte, and copy-back saves sending the page back.
TEST(PageCopyBack, SavesATransferWithinAPlane) {
  Flash flash = Small();
  ASSERT_EQ(nandbed_page_program(flash.get(), 0, Pattern(2048, 1).data(), nullptr, 0), NANDBED_OK);
  const auto time_to = [&](std::uint32_t page) {
    const std::uint64_t start = flash.stats().time_ns;
    EXPECT_EQ(nandbed_page_copy(flash.get(), 0, page, nullptr, 0), NANDBED_OK);
    return static_cast<double>(flash.stats().time_ns - start);
  };
  EXPECT_NEAR(time_to(64) - time_to(128), 2112 * 25, 200);
}

}  // namespace
}  // namespace nandbed
