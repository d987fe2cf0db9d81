#include <gmock/gmock.h>

#include "device/device.h"
#include "tests/support/errors.h"
#include "tests/support/test_chip.h"

namespace nandbed::testing {
namespace {

TEST(UnknownFtl, IsRefusedAndNotMountedAsAnother) {
  for (const Access access : {Access::kInspect, Access::kReadWrite}) {
    EXPECT_EQ(RefusalOf([&] {
                Device(NewImageFile({Eon(16), 1, FtlKind{200}}), access);
              }),
              "test.img: formatted by a newer nandbed's FTL");
  }
}

}  // namespace
}  // namespace nandbed::testing
