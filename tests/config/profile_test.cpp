#include <gmock/gmock.h>

#include <fstream>

#include "os/scratch_folder.h"
#include "tests/support/errors.h"
#include "tests/support/test_chip.h"

namespace nandbed::testing {
namespace {

using namespace std::chrono_literals;
using ::testing::HasSubstr;
using ::testing::StartsWith;

std::string RefusalOfEdit(const std::string& from, const std::string& to) {
  return RefusalOf([&] { Edited(Eon(), {{from, to}}); });
}

std::string PlaceOf(const std::string& words) {
  const std::string before = Eon().toml.substr(0, Eon().toml.find(words));
  return "edited.toml:" + std::to_string(1 + std::ranges::count(before, '\n')) + ": ";
}

Profile LoadSaved(const std::string& bytes) {
  const ScratchFolder folder;
  std::ofstream(folder.path() / "my.toml", std::ios::binary) << bytes;
  return LoadProfile(folder.path() / "my.toml");
}

TEST(Profile, EonHasItsDatasheetsFigures) {
  const Profile profile = LoadProfile("en27ln2g08");
  EXPECT_EQ(profile.geometry, (Geometry{2048, 64, 64, 2048}));
  EXPECT_EQ(profile.reliability.good_blocks, 2008U);
  EXPECT_EQ(profile.reliability.rated_cycles, 100'000U);
  EXPECT_EQ(profile.reliability.ecc_bits, 4U);
}

TEST(Profile, CanAskForMaximumTimes) {
  const Timing timing = Edited(Eon(), {{"use = \"typical\"", "USE = \"Maximum\""}}).timing;
  EXPECT_EQ(timing.read, 25us);
  EXPECT_EQ(timing.program, 750us);
  EXPECT_EQ(timing.erase, 10ms);
}

TEST(Profile, AMistakeIsNamedWithItsLine) {
  EXPECT_THAT(RefusalOfEdit("spare_bytes", "spear_bytes"),
              StartsWith(PlaceOf("spare_bytes") + "geometry.spear_bytes: unknown key"));
  EXPECT_EQ(RefusalOfEdit("page_bytes = 2048", "page_bytes = 2000"),
            PlaceOf("page_bytes") + "geometry.page_bytes: must be a power of two");
  EXPECT_THAT(RefusalOfEdit("\"250us\"", "\"250\""),
              StartsWith(PlaceOf("250us") + "timing.program.typical: '250' is not a duration"));
  EXPECT_EQ(RefusalOfEdit("pages_per_block = 64", ""),
            PlaceOf("[geometry]") + "geometry.pages_per_block: missing");
  EXPECT_THAT(RefusalOfEdit("[rules]", "[rules"),
              StartsWith(PlaceOf("[rules]") + "not valid TOML"));
  EXPECT_THAT(RefusalOfEdit("good_blocks = 2008", "good_blocks = 2049"), HasSubstr("1 to 2048"));
}

TEST(Profile, ReadsTheSameHoweverItWasSaved) {
  const std::string clean = Eon().toml;
  std::string crlf;
  std::string utf16le = "\xFF\xFE";
  std::string utf16be;
  for (const char c : clean) {
    crlf += c == '\n' ? "\r\n" : std::string(1, c);
    utf16le += {c, '\0'};
    utf16be += {'\0', c};
  }
  for (const std::string& bytes : {"\xEF\xBB\xBF" + clean, crlf, utf16le, utf16be}) {
    EXPECT_EQ(LoadSaved(bytes).toml, clean);
  }
}

TEST(Profile, InputPastTheLimitsIsRefused) {
  EXPECT_THAT(RefusalOf([] { LoadSaved(std::string(65'537, '\n')); }), HasSubstr("64 KiB"));
  std::string nested = "a";
  while (nested.size() < 60'000) nested += ".a";
  EXPECT_THAT(RefusalOf([&] { LoadSaved(nested + " = 1"); }), HasSubstr(":1: the line is longer"));
}

TEST(Profile, AnotherSizeKeepsTheGuaranteedShare) {
  EXPECT_EQ(Eon(64).reliability.good_blocks, 62U);
  EXPECT_EQ(Eon(20'480).reliability.good_blocks, 20'080U);
  EXPECT_THAT(RefusalOf([] { Eon(300'000); }), HasSubstr("from 2 to 262144 blocks"));
}

}  // namespace
}  // namespace nandbed::testing
