#include "core/ecc/page_code.h"

#include <gtest/gtest.h>

#include <set>

#include "tests/support/seeds.h"

namespace nandbed::testing {
namespace {

// Bch's own tests hold it to Linux's bytes, and the guest's hold the greater strengths to them.
TEST(LongBch, StoresWhatBchStores) {
  ForEachSeed(50, [](std::uint64_t seed) {
    Random random(seed);
    const std::uint32_t strength = 1 + random.Below(Bch::kMaxStrength);
    const ByteBuffer data = RandomBytes(random, kSectorBytes);
    ByteBuffer expected(Bch::ParityBytes(strength));
    ByteBuffer parity = expected;
    Bch(strength, kSectorBytes).Encode(data, expected);
    LongBch(strength).Encode(data, parity);
    EXPECT_EQ(parity, expected);
  });
}

TEST(PageCode, EachSchemeMendsAsManyBitsAsItPromises) {
  ForEachSeed(150, [](std::uint64_t seed) {
    Random random(seed);
    const std::array<Geometry, 4> geometries{{{512, 16}, {2048, 64}, {4096, 224}, {1024, 256}}};
    const Geometry geometry = geometries.at(random.Below(geometries.size()));
    const std::vector<EccScheme> schemes = SchemesFor(geometry);
    const EccScheme scheme = schemes[random.Below(schemes.size())];
    const PageCode code(scheme, geometry);
    ByteBuffer page = RandomBytes(random, geometry.raw_page_bytes());
    code.Encode(page);
    std::set<std::uint32_t> bits;
    while (bits.size() < std::max(scheme.bits, 1U)) bits.insert(random.Below(8 * kSectorBytes));
    ByteBuffer damaged = page;
    for (const std::uint32_t bit : bits)
      damaged[bit / 8] ^= static_cast<std::uint8_t>(1U << bit % 8);
    EXPECT_EQ(code.Correct(damaged).corrected_bits, bits.size()) << scheme.name();
    EXPECT_EQ(damaged, page) << scheme.name();
    EXPECT_EQ(EccScheme::Unpack(scheme.Pack()), EccScheme::Parse(scheme.name()));
  });
}

}  // namespace
}  // namespace nandbed::testing
