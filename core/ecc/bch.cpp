#include "core/ecc/bch.h"

#include <endian.h>

#include <array>
#include <cassert>
#include <cstring>
#include <vector>

namespace nandbed {
namespace {

using Element = std::uint16_t;

// GF(2^13) modulo x^13 + x^4 + x^3 + x + 1, with x as its generator.
class Field {
 public:
  static constexpr std::uint32_t kOrder = 8191;

  constexpr Field() {
    std::uint32_t element = 1;
    for (std::uint32_t exponent = 0; exponent < kOrder; ++exponent) {
      power_[exponent] = static_cast<Element>(element);
      log_[element] = static_cast<Element>(exponent);
      element <<= 1;
      if (element > kOrder) element ^= 0x201B;
    }
  }

  [[nodiscard]] Element Power(std::uint32_t exponent) const { return power_[exponent % kOrder]; }
  [[nodiscard]] Element TimesPower(Element a, std::uint32_t exponent) const {
    return a == 0 ? 0 : Power(log_[a] + exponent);
  }
  [[nodiscard]] Element Times(Element a, Element b) const {
    return b == 0 ? 0 : TimesPower(a, log_[b]);
  }
  [[nodiscard]] Element Over(Element a, Element b) const { return TimesPower(a, kOrder - log_[b]); }
  [[nodiscard]] std::uint32_t Log(Element a) const { return log_[a]; }

 private:
  std::array<Element, kOrder> power_{};
  std::array<Element, kOrder + 1> log_{};
};

constexpr Field kField;

// Coefficients from the constant term up; also syndromes, by their number.
using Terms = std::array<Element, 2 * Bch::kMaxStrength + 1>;

// The product of (x - r) over x^1, x^3 ... x^(2t-1) and their conjugates. 8191 is prime, so each
// has 13 conjugates, and for these small exponents no two share any.
Poly128 Generator(std::uint32_t strength) {
  std::vector<Element> product{1};
  for (std::uint32_t odd = 1; odd < 2 * strength; odd += 2) {
    for (std::uint32_t square = 0; square < Bch::kParityBitsPerError; ++square) {
      product.insert(product.begin(), 0);
      for (std::size_t i = 0; i + 1 < product.size(); ++i) {
        product[i] ^= kField.TimesPower(product[i + 1], odd << square);
      }
    }
  }
  product.pop_back();
  Poly128 generator = 0;
  for (const Element bit : product) generator = (generator >> 1) | Poly128{bit} << 127;
  return generator;
}

Terms Syndromes(Poly128 difference, std::uint32_t strength) {
  Terms syndromes{};
  for (std::uint32_t degree = strength * Bch::kParityBitsPerError; degree-- > 0;) {
    if ((difference >> 127) != 0) {
      for (std::uint32_t i = 1; i <= 2 * strength; ++i) syndromes[i] ^= kField.Power(i * degree);
    }
    difference <<= 1;
  }
  return syndromes;
}

struct Locator {
  Terms terms{1};
  std::uint32_t errors = 0;
};

// Berlekamp and Massey's shortest register that generates the syndromes.
Locator FindLocator(const Terms& syndromes, std::uint32_t strength) {
  Locator locator;
  Terms fallback{1};
  Element fallback_miss = 1;
  std::uint32_t gap = 1;
  for (std::uint32_t step = 0; step < 2 * strength; ++step, ++gap) {
    Element miss = 0;
    for (std::uint32_t i = 0; i <= locator.errors; ++i) {
      miss ^= kField.Times(locator.terms[i], syndromes[step + 1 - i]);
    }
    if (miss == 0) continue;
    const Terms before = locator.terms;
    const Element scale = kField.Over(miss, fallback_miss);
    for (std::size_t i = gap; i < before.size(); ++i) {
      locator.terms[i] ^= kField.Times(scale, fallback[i - gap]);
    }
    if (2 * locator.errors <= step) {
      locator.errors = step + 1 - locator.errors;
      fallback = before;
      fallback_miss = miss;
      gap = 0;
    }
  }
  return locator;
}

// The degrees, below `code_bits`, of the codeword's terms that the locator points at.
std::vector<std::uint32_t> FindErrors(const Locator& locator, std::uint32_t code_bits) {
  std::vector<std::uint32_t> degrees;
  // One error, by far the commonest case, needs no search.
  const std::uint32_t start = locator.errors == 1 ? kField.Log(locator.terms[1]) : 0;
  for (std::uint32_t at = start; at < code_bits && degrees.size() < locator.errors; ++at) {
    Element sum = 0;
    for (std::uint32_t i = 0; i <= locator.errors; ++i) {
      sum ^= kField.TimesPower(locator.terms[i], i * (Field::kOrder - at));
    }
    if (sum == 0) degrees.push_back(at);
  }
  return degrees;
}

}  // namespace

Bch::Bch(std::uint32_t strength, std::uint32_t data_bytes, Kernel kernel)
    : strength_(strength),
      remainder_(Generator(strength), data_bytes, kernel),
      erased_mask_(~remainder_.Of(ByteBuffer(data_bytes, 0xFF))) {
  assert(strength >= 1 && strength <= kMaxStrength);
  assert(8 * data_bytes + strength * kParityBitsPerError <= Field::kOrder);
}

void Bch::Encode(Bytes data, MutableBytes parity) const {
  assert(parity.size() == parity_bytes());
  const Poly128 stored = remainder_.Of(data) ^ erased_mask_;
  const std::array<std::uint64_t, 2> words{htobe64(static_cast<std::uint64_t>(stored >> 64)),
                                           htobe64(static_cast<std::uint64_t>(stored))};
  std::memcpy(parity.data(), words.data(), parity.size());
}

std::optional<std::uint32_t> Bch::Correct(MutableBytes data, Bytes parity) const {
  assert(parity.size() == parity_bytes());
  Poly128 stored = 0;
  for (std::size_t at = 0; at < parity.size(); at += 8) {
    const Bytes bytes = parity.subspan(at, std::min<std::size_t>(8, parity.size() - at));
    std::uint64_t word = 0;
    for (const std::uint8_t byte : bytes) word = word << 8 | byte;
    word <<= 64 - 8 * bytes.size();
    stored |= at == 0 ? Poly128{word} << 64 : word;
  }
  // The padding at the end of the last parity byte is no part of the code.
  const Poly128 code_bits = ~(~Poly128{0} >> (strength_ * kParityBitsPerError));
  const Poly128 difference = (remainder_.Of(data) ^ erased_mask_ ^ stored) & code_bits;
  if (difference == 0) return 0;
  return Mend(data, difference);
}

std::optional<std::uint32_t> Bch::Mend(MutableBytes data, Poly128 difference) const {
  const std::uint32_t parity_bits = strength_ * kParityBitsPerError;
  const Locator locator = FindLocator(Syndromes(difference, strength_), strength_);
  if (locator.errors > strength_) return std::nullopt;
  const auto degrees =
      FindErrors(locator, 8 * static_cast<std::uint32_t>(data.size()) + parity_bits);
  if (degrees.size() != locator.errors) return std::nullopt;
  for (const std::uint32_t degree : degrees) {
    if (degree < parity_bits) continue;
    const std::uint32_t from_end = degree - parity_bits;
    data[data.size() - 1 - from_end / 8] ^= static_cast<std::uint8_t>(1U << (from_end % 8));
  }
  return locator.errors;
}

}  // namespace nandbed
