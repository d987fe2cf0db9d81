#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <string>

#include "config/random.h"
#include "config/types.h"

namespace nandbed::testing {

inline std::uint64_t NumberFromEnvironment(const char* name, std::uint64_t otherwise) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing sets it
  return text != nullptr ? std::stoull(text) : otherwise;
}

// Runs `property` with `count` seeds, and stops at the first that fails. NANDBED_SEED gives the
// first seed, and NANDBED_RUNS another count.
template <typename Property>
void ForEachSeed(std::uint64_t count, Property property) {
  const std::uint64_t first = NumberFromEnvironment("NANDBED_SEED", 1);
  const std::uint64_t end = first + NumberFromEnvironment("NANDBED_RUNS", count);
  for (std::uint64_t seed = first; seed < end && !::testing::Test::HasFailure(); ++seed) {
    SCOPED_TRACE("replay with NANDBED_RUNS=1 NANDBED_SEED=" + std::to_string(seed));
    ASSERT_NO_THROW(property(seed));
  }
}

inline ByteBuffer RandomBytes(Random& random, std::size_t count) {
  ByteBuffer bytes(count);
  std::uint64_t word = 0;
  for (std::size_t i = 0; i < count; ++i) {
    word = i % 8 == 0 ? random.Next() : word >> 8;
    bytes[i] = static_cast<std::uint8_t>(word);
  }
  return bytes;
}

// Flips `count` different bits among the first `bits`, counting from the top bit of byte 0.
inline void FlipBits(Random& random, MutableBytes bytes, std::size_t count, std::size_t bits) {
  std::vector<bool> flipped(bits);
  while (count > 0) {
    const std::size_t bit = random.Below(bits);
    if (flipped[bit]) continue;
    flipped[bit] = true;
    bytes[bit / 8] ^= static_cast<std::uint8_t>(0x80 >> (bit % 8));
    --count;
  }
}

inline void FlipBits(Random& random, MutableBytes bytes, std::size_t count) {
  FlipBits(random, bytes, count, 8 * bytes.size());
}

}  // namespace nandbed::testing
