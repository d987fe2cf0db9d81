#include "core/cells/stream_copy.h"

#include <gtest/gtest.h>

#include "tests/support/seeds.h"

namespace nandbed::testing {
namespace {

TEST(StreamCopy, CopiesAnyLengthToAnyPlaceAndTouchesNothingElse) {
  ForEachSeed(2000, [](std::uint64_t seed) {
    Random random(seed);
    const ByteBuffer data = RandomBytes(random, random.Below(6 * kCacheLineBytes));
    const std::size_t at = random.Below(kCacheLineBytes);
    ByteBuffer streamed = RandomBytes(random, 8 * kCacheLineBytes);
    ByteBuffer expected = streamed;
    StreamCopy(data, MutableBytes(streamed).subspan(at));
    Copy(data, MutableBytes(expected).subspan(at));
    EXPECT_EQ(streamed, expected);
  });
}

}  // namespace
}  // namespace nandbed::testing
