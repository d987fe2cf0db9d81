#include "core/ecc/clmul.h"

#if defined(__x86_64__)

#include <immintrin.h>

// Only these functions use the newer instructions, so the program starts on any x86-64.
#define NANDBED_128 __attribute__((target("pclmul,sse4.1")))
#define NANDBED_256 __attribute__((target("pclmul,vpclmulqdq,avx2")))
#define NANDBED_512 __attribute__((target("pclmul,vpclmulqdq,avx512f,avx512bw")))

namespace nandbed {
namespace {

using Factors = ClmulConstants::Factors;

// Shuffle masks that make the two words of each 128-bit lane big-endian.
constexpr std::int64_t kSwapLow = 0x0001020304050607;
constexpr std::int64_t kSwapHigh = 0x08090A0B0C0D0E0F;

constexpr int kXorOfThree = 0x96;  // as a truth table

NANDBED_128 inline Poly128 ToPoly(__m128i value) {
  return Poly128{static_cast<std::uint64_t>(_mm_extract_epi64(value, 1))} << 64 |
         static_cast<std::uint64_t>(_mm_cvtsi128_si64(value));
}

// Barrett reduction of high * x^64 + low.
NANDBED_128 inline Poly128 Reduce(const ClmulConstants& constants, __m128i high, __m128i low) {
  const __m128i reciprocal = _mm_cvtsi64_si128(static_cast<std::int64_t>(constants.reciprocal));
  const __m128i divisor = _mm_loadu_si128(reinterpret_cast<const __m128i*>(&constants.divisor));
  const __m128i quotient = high ^ _mm_clmulepi64_si128(high, reciprocal, 0x01);  // upper word
  high ^= _mm_clmulepi64_si128(quotient, divisor, 0x11);
  low ^= _mm_clmulepi64_si128(quotient, divisor, 0x01);
  return ToPoly(_mm_slli_si128(high, 8) ^ low);
}

NANDBED_128 inline __m128i Sum128(const Factors& factors, const std::uint8_t* message) {
  const __m128i swap = _mm_set_epi64x(kSwapHigh, kSwapLow);
  __m128i sum = _mm_setzero_si128();
  for (std::size_t i = 0; i < factors.size(); i += 2) {
    const __m128i words =
        _mm_shuffle_epi8(_mm_loadu_si128(reinterpret_cast<const __m128i*>(message + 8 * i)), swap);
    const __m128i factor = _mm_loadu_si128(reinterpret_cast<const __m128i*>(&factors[i]));
    sum ^= _mm_clmulepi64_si128(words, factor, 0x00) ^ _mm_clmulepi64_si128(words, factor, 0x11);
  }
  return sum;
}

NANDBED_256 inline __m128i FoldLanes(__m256i lanes) {
  return _mm256_castsi256_si128(lanes) ^ _mm256_extracti128_si256(lanes, 1);
}

NANDBED_256 inline __m128i Sum256(const Factors& factors, const std::uint8_t* message) {
  const __m256i swap = _mm256_set_epi64x(kSwapHigh, kSwapLow, kSwapHigh, kSwapLow);
  __m256i sum = _mm256_setzero_si256();
  for (std::size_t i = 0; i < factors.size(); i += 4) {
    const __m256i words = _mm256_shuffle_epi8(
        _mm256_loadu_si256(reinterpret_cast<const __m256i*>(message + 8 * i)), swap);
    const __m256i factor = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(&factors[i]));
    sum ^= _mm256_clmulepi64_epi128(words, factor, 0x00) ^
           _mm256_clmulepi64_epi128(words, factor, 0x11);
  }
  return FoldLanes(sum);
}

NANDBED_512 inline __m512i Product512(const std::uint8_t* words, __m512i factor, __m512i sum) {
  const __m512i swap = _mm512_set4_epi64(kSwapHigh, kSwapLow, kSwapHigh, kSwapLow);
  const __m512i swapped = _mm512_shuffle_epi8(_mm512_loadu_si512(words), swap);
  return _mm512_ternarylogic_epi64(sum, _mm512_clmulepi64_epi128(swapped, factor, 0x00),
                                   _mm512_clmulepi64_epi128(swapped, factor, 0x11), kXorOfThree);
}

// From here on the masked forms, because GCC 12 warns about the undefined operand of the plain
// ones.
NANDBED_512 inline __m128i Sum512(const Factors& factors, const std::uint8_t* message) {
  __m512i sum = _mm512_setzero_si512();
#pragma GCC unroll 8
  for (std::size_t i = 0; i < factors.size(); i += 8)
    sum = Product512(message + 8 * i, _mm512_loadu_si512(&factors[i]), sum);
  return FoldLanes(_mm512_maskz_extracti64x4_epi64(0xFF, sum, 0) ^
                   _mm512_maskz_extracti64x4_epi64(0xFF, sum, 1));
}

}  // namespace

NANDBED_128 Poly128 RemainderClmul128(const ClmulConstants& constants,
                                      const std::uint8_t* message) {
  return Reduce(constants, Sum128(constants.high, message), Sum128(constants.low, message));
}

NANDBED_256 Poly128 RemainderClmul256(const ClmulConstants& constants,
                                      const std::uint8_t* message) {
  return Reduce(constants, Sum256(constants.high, message), Sum256(constants.low, message));
}

NANDBED_512 Poly128 RemainderClmul512(const ClmulConstants& constants,
                                      const std::uint8_t* message) {
  return Reduce(constants, Sum512(constants.high, message), Sum512(constants.low, message));
}

}  // namespace nandbed

#endif
