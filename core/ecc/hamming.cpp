#include "core/ecc/hamming.h"

#include <array>
#include <bit>
#include <cstring>

namespace nandbed {
namespace {

constexpr std::uint32_t kEvenBits = 0x55555555;

// A *digest* is the XOR of the numbers of all 1 bits, with this bit set if their count is odd.
constexpr std::uint32_t kOdd = 1U << 15;

constexpr auto kByteDigests = [] {
  std::array<std::uint16_t, 256> digests{};
  for (std::uint32_t byte = 0; byte < digests.size(); ++byte) {
    for (std::uint32_t bit = 0; bit < 8; ++bit) {
      if ((byte >> bit & 1) != 0) digests[byte] ^= static_cast<std::uint16_t>(kOdd | bit);
    }
  }
  return digests;
}();

std::uint32_t DigestByTable(Bytes data) {
  std::uint32_t digest = 0;
  for (std::uint32_t at = 0; at < data.size(); ++at) {
    const std::uint32_t own = kByteDigests[data[at]];
    digest ^= own ^ (own / kOdd * 8 * at);
  }
  return digest;
}

#if defined(__x86_64__)
#define NANDBED_VECTOR __attribute__((target("avx2,popcnt")))
bool HasVectors() { return __builtin_cpu_supports("avx2"); }
#else
#define NANDBED_VECTOR
bool HasVectors() { return true; }
#endif

using Vector = std::uint64_t __attribute__((vector_size(32)));

NANDBED_VECTOR inline std::uint32_t Parity(std::uint64_t word) {
  return static_cast<std::uint32_t>(__builtin_popcountll(word) & 1);
}

NANDBED_VECTOR inline std::uint32_t Parity(const Vector& v) {
  return Parity(v[0] ^ v[1] ^ v[2] ^ v[3]);
}

// Of 256 bytes. Each bit of the digest is the parity of one half of the data, and the halves
// share most of their sums.
NANDBED_VECTOR std::uint32_t DigestByVector(const std::uint8_t* data) {
  std::array<Vector, 8> v;
#pragma GCC unroll 8
  for (std::size_t i = 0; i < v.size(); ++i) std::memcpy(&v[i], data + 32 * i, sizeof(Vector));
  const Vector upper = v[4] ^ v[5] ^ v[6] ^ v[7];
  const Vector all = v[0] ^ v[1] ^ v[2] ^ v[3] ^ upper;
  const std::uint64_t word = all[0] ^ all[1] ^ all[2] ^ all[3];
  return Parity(word & 0xAAAAAAAAAAAAAAAA) | Parity(word & 0xCCCCCCCCCCCCCCCC) << 1 |
         Parity(word & 0xF0F0F0F0F0F0F0F0) << 2 | Parity(word & 0xFF00FF00FF00FF00) << 3 |
         Parity(word & 0xFFFF0000FFFF0000) << 4 | Parity(word & 0xFFFFFFFF00000000) << 5 |
         Parity(all[1] ^ all[3]) << 6 | Parity(all[2] ^ all[3]) << 7 |
         Parity(v[1] ^ v[3] ^ v[5] ^ v[7]) << 8 | Parity(v[2] ^ v[3] ^ v[6] ^ v[7]) << 9 |
         Parity(upper) << 10 | Parity(word) * kOdd;
}

// Moves bit k to bit 2k.
std::uint32_t Spread(std::uint32_t bits) {
  bits = (bits | bits << 8) & 0x00FF00FF;
  bits = (bits | bits << 4) & 0x0F0F0F0F;
  bits = (bits | bits << 2) & 0x33333333;
  return (bits | bits << 1) & kEvenBits;
}

}  // namespace

Hamming::Hamming(std::uint32_t data_bytes, Kernel kernel)
    : code_mask_((1U << (2 * std::bit_width(8 * data_bytes - 1))) - 1),
      vector_(kernel != Kernel::kTable && HasVectors() && data_bytes % 256 == 0) {}

std::uint32_t Hamming::Encode(Bytes data) const {
  std::uint32_t digest = vector_ ? 0 : DigestByTable(data);
  for (std::uint32_t at = 0; vector_ && at < data.size(); at += 256) {
    const std::uint32_t own = DigestByVector(&data[at]);
    digest ^= own ^ (own / kOdd * 8 * at);
  }
  const std::uint32_t set = Spread(digest % kOdd);
  const std::uint32_t clear = set ^ (digest / kOdd * kEvenBits);
  return ~((set << 1 | clear) & code_mask_);
}

Hamming::Outcome Hamming::Correct(MutableBytes data, std::uint32_t code) const {
  const std::uint32_t difference = (Encode(data) ^ code) & code_mask_;
  if (difference == 0) return {};
  if (std::has_single_bit(difference)) return {Verdict::kCodeHit};
  // One wrong data bit upsets exactly one parity of every pair.
  if (((difference ^ difference >> 1) & kEvenBits) != (code_mask_ & kEvenBits)) {
    return {Verdict::kUncorrectable};
  }
  std::uint32_t bit = 0;
  for (std::uint32_t pair = 0; pair < 16; ++pair) bit |= (difference >> (2 * pair + 1) & 1) << pair;
  if (bit / 8 >= data.size()) return {Verdict::kUncorrectable};
  data[bit / 8] ^= static_cast<std::uint8_t>(1U << (bit % 8));
  return {Verdict::kCorrected, bit};
}

}  // namespace nandbed
