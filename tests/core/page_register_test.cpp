#include "core/chips/raw/page_register.h"

#include <gtest/gtest.h>

#include "tests/support/seeds.h"

namespace nandbed::testing {
namespace {

TEST(PageRegister, HoldsWhatOneThatClearsAtOnceWould) {
  ForEachSeed(200, [](std::uint64_t seed) {
    constexpr std::uint32_t kSize = 40;
    Random random(seed);
    PageRegister lazy(kSize);
    ByteBuffer model(kSize, 0xFF);
    for (int step = 0; step < 100; ++step) {
      const std::uint32_t choice = random.Below(5U);
      if (choice == 0) {
        lazy.Clear();
        model.assign(kSize, 0xFF);
      } else if (choice == 1) {
        const Bytes held = lazy.bytes();
        ASSERT_EQ(ByteBuffer(held.begin(), held.end()), model);
      } else {
        const std::uint32_t column = random.Below(kSize + 1);
        const ByteBuffer data = RandomBytes(random, random.Below(kSize - column + 1));
        lazy.Put(column, data);
        Copy(data, MutableBytes(model).subspan(column));
      }
    }
  });
}

}  // namespace
}  // namespace nandbed::testing
