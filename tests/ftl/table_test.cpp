#include "ftl/table.h"

#include <gmock/gmock.h>

#include "tests/support/errors.h"

namespace nandbed::testing {
namespace {

// From docs/internals/image-format.md.
TEST(FtlTable, KeepsTheNumbersThatImagesStore) {
  EXPECT_EQ(ParseFtl("none"), FtlKind{0});
  EXPECT_EQ(ParseFtl("page"), FtlKind{1});
  EXPECT_EQ(ParseFtl("ssfdc"), FtlKind{2});
  EXPECT_EQ(ParseFtl("log-block"), FtlKind{3});
  EXPECT_EQ(PluginRow("mine", nullptr).kind, (FtlKind{4, {'m', 'i', 'n', 'e'}}));
}

TEST(FtlTable, FindsEachRowByItsOwnNameAndNumber) {
  for (const FtlType& ftl : AllFtls()) EXPECT_EQ(FindFtl(ParseFtl(ftl.name)), &ftl) << ftl.name;
}

TEST(FtlTable, RefusesAKindThatItDoesNotHave) {
  EXPECT_THAT(RefusalOf([] { FindFtl(FtlKind{200}); }), ::testing::HasSubstr("newer nandbed"));
}

}  // namespace
}  // namespace nandbed::testing
