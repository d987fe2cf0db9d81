#include "config/units.h"

#include <gtest/gtest.h>

#include "config/error.h"

namespace nandbed::testing {
namespace {

using namespace std::chrono_literals;

TEST(Units, SizesArePowersOf1024InAnySpelling) {
  EXPECT_EQ(ParseSize("4096"), 4096U);
  EXPECT_EQ(ParseSize("4k"), 4096U);
  EXPECT_EQ(ParseSize(" 4 KB "), 4096U);
  EXPECT_EQ(ParseSize("0x1B00"), 6912U);
  EXPECT_EQ(ParseSize("180MiB"), 188'743'680U);
  EXPECT_EQ(ParseSize("1.5G"), 1'610'612'736U);
  EXPECT_EQ(ParseSize("010"), 10U);
}

TEST(Units, NonsenseIsNoSize) {
  for (const char* text :
       {"", "k", "-1", "1,5G", "1.2.3", "4x", "1e3", "99999999999T", "0x", "1."}) {
    EXPECT_THROW(ParseSize(text), InputError) << text;
  }
}

TEST(Units, DurationsNeedAUnit) {
  EXPECT_EQ(ParseDuration("25us"), 25us);
  EXPECT_EQ(ParseDuration("25 µs"), 25us);
  EXPECT_EQ(ParseDuration("0.5MS"), 500us);
  EXPECT_EQ(ParseDuration("10y"), 87'600h);
  EXPECT_THROW(ParseDuration("25"), InputError);
  EXPECT_THROW(ParseDuration("300y"), InputError);
}

TEST(Units, NumbersStayWithinTheirType) {
  EXPECT_EQ(ParseNumber<std::uint16_t>("0XFFFF"), 65535);
  EXPECT_EQ(ParseNumber<std::uint64_t>("18446744073709551615"), ~std::uint64_t{0});
  EXPECT_THROW(ParseNumber<std::uint16_t>("65536"), InputError);
  EXPECT_THROW(ParseNumber<std::uint32_t>("-1"), InputError);
}

TEST(Units, PercentagesAreExact) {
  EXPECT_EQ(ParsePercent("12.5%").parts_per_million, 125'000U);
  EXPECT_EQ(ParsePercent("100").parts_per_million, 1'000'000U);
  EXPECT_THROW(ParsePercent("100.1"), InputError);
}

TEST(Units, FormattingPicksTheLargestUnit) {
  EXPECT_EQ(FormatSize(0), "0 B");
  EXPECT_EQ(FormatSize(1536), "1.5 KiB");
  EXPECT_EQ(FormatSize(268'435'456), "256 MiB");
  EXPECT_EQ(FormatDuration(250us), "250 us");
}

}  // namespace
}  // namespace nandbed::testing
