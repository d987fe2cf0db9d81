#include <gtest/gtest.h>

#include <numeric>

#include "core/chips/large_page/onfi.h"
#include "core/ecc/bch.h"
#include "core/ecc/crc32.h"
#include "core/ecc/hamming.h"
#include "tests/support/seeds.h"

namespace nandbed::testing {
namespace {

ByteBuffer Lcg(std::size_t count) {
  ByteBuffer bytes(count);
  std::uint32_t state = 1;
  for (std::uint8_t& byte : bytes) {
    state = (1103515245 * state + 12345) & 0x7FFFFFFF;
    byte = static_cast<std::uint8_t>(state >> 16);
  }
  return bytes;
}

ByteBuffer ZerosExcept(std::size_t count, std::size_t at, std::uint8_t value) {
  ByteBuffer bytes(count);
  bytes[at] = value;
  return bytes;
}

ByteBuffer Counting(std::size_t count) {
  ByteBuffer bytes(count);
  std::iota(bytes.begin(), bytes.end(), 0);
  return bytes;
}

ByteBuffer ParityOf(const Bch& bch, Bytes data) {
  ByteBuffer parity(bch.parity_bytes());
  bch.Encode(data, parity);
  return parity;
}

// Long division, a bit at a time.
Poly128 SlowRemainder(Poly128 divisor, Bytes message) {
  Poly128 rest = 0;
  for (const std::uint8_t byte : message) {
    for (int bit = 7; bit >= 0; --bit) {
      // Not as a comparison of two bools, which GCC 12.2 compiles wrongly here.
      rest = rest << 1 ^ divisor * ((rest >> 127 ^ static_cast<unsigned>(byte >> bit)) & 1);
    }
  }
  return rest;
}

// The expected bytes are what Linux 6.1 stores for the same sectors.
TEST(Bch, StoresWhatLinuxStoresForFourBits) {
  for (const Kernel kernel : SupportedKernels()) {
    SCOPED_TRACE(NameOf(kernel));
    const Bch bch(4, 512, kernel);
    const auto expect = [&](const ByteBuffer& data, const ByteBuffer& parity) {
      EXPECT_EQ(ParityOf(bch, data), parity);
    };
    expect(ByteBuffer(512), {0x28, 0x13, 0xCC, 0x39, 0x96, 0xAC, 0x7F});
    expect(ByteBuffer(512, 0xFF), ByteBuffer(7, 0xFF));
    expect(ZerosExcept(512, 0, 0x80), {0x14, 0x09, 0xE6, 0x1C, 0xCB, 0x56, 0x3F});
    expect(ZerosExcept(512, 511, 0x01), {0x6D, 0x30, 0xC8, 0x03, 0x2E, 0xC6, 0xCF});
    expect(Counting(512), {0xC4, 0xC3, 0x2C, 0x9E, 0xC7, 0x68, 0xEF});
    expect(Lcg(512), {0x70, 0xCF, 0x0B, 0xA9, 0xA1, 0x18, 0xCF});
  }
}

TEST(Bch, StoresWhatLinuxStoresForEightBits) {
  for (const Kernel kernel : SupportedKernels()) {
    const Bch bch(8, 512, kernel);
    EXPECT_EQ(ParityOf(bch, ByteBuffer(512)), (ByteBuffer{0xEF, 0x51, 0x2E, 0x09, 0xED, 0x93, 0x9A,
                                                          0xC2, 0x97, 0x79, 0xE5, 0x24, 0xB5}));
    EXPECT_EQ(ParityOf(bch, Lcg(512)), (ByteBuffer{0xE6, 0xEC, 0x8C, 0x77, 0x77, 0xDC, 0x31, 0x61,
                                                   0xB9, 0xEF, 0xA0, 0xA3, 0xEC}));
  }
}

TEST(Remainder, EveryKernelAgreesWithLongDivision) {
  ForEachSeed(300, [](std::uint64_t seed) {
    Random random(seed);
    const Poly128 divisor = (Poly128{random.Next()} << 64 | random.Next() | 1) << random.Below(128);
    const ByteBuffer buffer = RandomBytes(random, 16 * (1 + random.Below(40U)) + 1);
    const Bytes unaligned = Bytes(buffer).subspan(1);
    for (const Kernel kernel : SupportedKernels()) {
      EXPECT_TRUE(Remainder(divisor, unaligned.size(), kernel).Of(unaligned) ==
                  SlowRemainder(divisor, unaligned))
          << NameOf(kernel);
    }
  });
}

TEST(Bch, EncodesARunOfWordsAsItDoesEachAlone) {
  ForEachSeed(300, [](std::uint64_t seed) {
    Random random(seed);
    const std::uint32_t strength = 1 + random.Below(Bch::kMaxStrength);
    const std::uint32_t size = 16 * (1 + random.Below(40U));
    const ByteBuffer data = RandomBytes(random, std::size_t{size} * (1 + random.Below(9U)));
    const Bch by_table(strength, size, Kernel::kTable);
    ByteBuffer expected;
    for (std::size_t at = 0; at < data.size(); at += size) {
      for (const std::uint8_t byte : ParityOf(by_table, Bytes(data).subspan(at, size)))
        expected.push_back(byte);
    }
    for (const Kernel kernel : SupportedKernels()) {
      ByteBuffer parity(expected.size());
      Bch(strength, size, kernel).Encode(data, parity);
      EXPECT_EQ(parity, expected) << NameOf(kernel);
    }
  });
}

TEST(Crc32, GivesTheCataloguedCheckValue) {
  ByteBuffer message(7);  // leading zeros do not count
  for (const char digit : std::string("123456789"))
    message.push_back(static_cast<std::uint8_t>(digit));
  EXPECT_EQ(Crc32(16).Of(message), 0x765E7680U);
}

TEST(Bch, CorrectsUpToItsStrengthInDataParityAndErasedSectors) {
  ForEachSeed(2000, [](std::uint64_t seed) {
    Random random(seed);
    const std::uint32_t strength = 1 + random.Below(Bch::kMaxStrength);
    const std::uint32_t size = random.Below(2) == 0 ? 512 : 16;
    const Bch bch(strength, size);
    const ByteBuffer data = seed % 4 == 0 ? ByteBuffer(size, 0xFF) : RandomBytes(random, size);
    ByteBuffer stored = data;
    for (const std::uint8_t byte : ParityOf(bch, data)) stored.push_back(byte);
    const std::uint32_t errors = random.Below(strength + 1);
    FlipBits(random, stored, errors, 8 * size + 13 * strength);
    EXPECT_EQ(bch.Correct(MutableBytes(stored).first(size), Bytes(stored).subspan(size)), errors);
    stored.resize(size);
    EXPECT_EQ(stored, data);
  });
}

// Of 2^52 syndromes, about C(4148, 4) look correctable: 0.27%.
TEST(Bch, NoticesMostButNotAllFiveBitErrors) {
  const Bch bch(4, 512);
  Random random(1);
  int miscorrected = 0;
  for (int trial = 0; trial < 5000; ++trial) {
    ByteBuffer data(512, 0xFF);
    FlipBits(random, data, 5);
    if (bch.Correct(data, ByteBuffer(7, 0xFF))) ++miscorrected;
  }
  EXPECT_GT(miscorrected, 0);
  EXPECT_LT(miscorrected, 40);
}

// The expected bytes are what Linux 6.1 stores in SmartMedia order, the first one lowest.
TEST(Hamming, StoresWhatLinuxStores) {
  for (const Kernel kernel : SupportedKernels()) {
    const auto code = [&](Bytes data) {
      return Hamming::ToSmartMediaOrder(Hamming(256, kernel).Encode(data));
    };
    EXPECT_EQ(code(ByteBuffer(256, 0xFF)), 0xFFFFFFU);
    EXPECT_EQ(code(Counting(256)), 0xFFFFFFU);
    EXPECT_EQ(code(ZerosExcept(256, 0, 0x01)), 0xABAAAAU);
    EXPECT_EQ(code(ZerosExcept(256, 90, 0x08)), 0x979966U);
    EXPECT_EQ(code(ZerosExcept(256, 255, 0x80)), 0x575555U);
    EXPECT_EQ(code(Lcg(256)), 0x03C3FFU);
    EXPECT_EQ(code(Bytes(Lcg(512)).last(256)), 0x3FFCCCU);
  }
}

TEST(Hamming, CorrectsOneBitAndDetectsTwoOnEveryPath) {
  ForEachSeed(1000, [](std::uint64_t seed) {
    Random random(seed);
    const std::uint32_t size = std::to_array({3U, 256U, 512U})[seed % 3];
    const ByteBuffer data = RandomBytes(random, size);
    const Hamming fast(size);
    const std::uint32_t code = Hamming(size, Kernel::kTable).Encode(data);
    ASSERT_EQ(fast.Encode(data), code);
    ByteBuffer read = data;
    EXPECT_EQ(fast.Correct(read, code ^ 1U << random.Below(10)).verdict,
              Hamming::Verdict::kCodeHit);
    FlipBits(random, read, 1);
    EXPECT_EQ(fast.Correct(read, code).verdict, Hamming::Verdict::kCorrected);
    EXPECT_EQ(read, data);
    FlipBits(random, read, 2);
    EXPECT_EQ(fast.Correct(read, code).verdict, Hamming::Verdict::kUncorrectable);
  });
}

TEST(Onfi, CrcGivesWhatLinuxGives) {
  EXPECT_EQ(onfi::Crc(ByteBuffer{'1', '2', '3', '4', '5', '6', '7', '8', '9'}), 0x2771);
  EXPECT_EQ(onfi::Crc(ByteBuffer(254)), 0x3EEE);
  EXPECT_EQ(onfi::Crc(Counting(254)), 0xCB7A);
}

TEST(Random, IsSplitMix64) {
  Random random(1234567);
  EXPECT_EQ(random.Next(), 6457827717110365317U);
  EXPECT_EQ(random.Next(), 3203168211198807973U);
}

}  // namespace
}  // namespace nandbed::testing
