#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "config/types.h"

// The mathematics that the BCH codes share.
namespace nandbed::galois {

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

inline constexpr Field kField;

// The bits of the generator of a code that corrects `strength` errors, from the constant term up
// and without the leading one. It is the product of (x - r) over x^1, x^3 ... x^(2t-1) and their
// conjugates. 8191 is prime, so each has 13 conjugates, and up to x^127 no two share any.
inline std::vector<Element> Generator(std::uint32_t strength) {
  std::vector<Element> product{1};
  for (std::uint32_t odd = 1; odd < 2 * strength; odd += 2) {
    for (std::uint32_t square = 0; square < 13; ++square) {
      product.insert(product.begin(), 0);
      for (std::size_t i = 0; i + 1 < product.size(); ++i) {
        product[i] ^= kField.TimesPower(product[i + 1], odd << square);
      }
    }
  }
  product.pop_back();
  return product;
}

// `Terms` is an array of coefficients from the constant term up, or of syndromes by their number.
template <typename Terms>
struct Locator {
  Terms terms{1};
  std::uint32_t errors = 0;
};

// Berlekamp and Massey's shortest register that generates the syndromes.
template <typename Terms>
Locator<Terms> FindLocator(const Terms& syndromes, std::uint32_t strength) {
  Locator<Terms> locator;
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

// Those of a codeword's terms, by their degrees, that lie above the parity.
inline void FlipDataBits(const std::vector<std::uint32_t>& degrees, std::uint32_t parity_bits,
                         MutableBytes data) {
  for (const std::uint32_t degree : degrees) {
    if (degree < parity_bits) continue;
    const std::uint32_t from_end = degree - parity_bits;
    data[data.size() - 1 - from_end / 8] ^= static_cast<std::uint8_t>(1U << (from_end % 8));
  }
}

}  // namespace nandbed::galois
