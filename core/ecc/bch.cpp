#include "core/ecc/bch.h"

#include <endian.h>

#include <array>
#include <bit>
#include <cassert>
#include <cstring>
#include <vector>

#include "core/ecc/field.h"

namespace nandbed {
namespace {

static_assert(std::endian::native == std::endian::little, "parity is moved in words");

using galois::Element;
using galois::Field;
using galois::kField;

using Terms = std::array<Element, 2 * Bch::kMaxStrength + 1>;
using Locator = galois::Locator<Terms>;

Poly128 Divisor(std::uint32_t strength) {
  Poly128 generator = 0;
  for (const Element bit : galois::Generator(strength))
    generator = (generator >> 1) | Poly128{bit} << 127;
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

void AddMultiple(Terms& sum, const Terms& terms, Element factor, std::uint32_t count) {
  for (std::uint32_t i = 0; i < count; ++i) sum[i] ^= kField.Times(terms[i], factor);
}

// Modulo the locator in reverse, which is monic and has a root for each error.
Terms Reduce(Terms terms, const Locator& locator) {
  for (std::size_t top = 2 * std::size_t{locator.errors}; top-- > locator.errors;) {
    const Element factor = terms[top];
    for (std::uint32_t i = 0; i <= locator.errors; ++i)
      terms[top - i] ^= kField.Times(locator.terms[i], factor);
  }
  return terms;
}

// The sum of weights[k] × x^(2^k) equals `constant` at every root of the locator.
struct AffineEquation {
  Terms weights{};
  Element constant = 0;
};

// Of as many such powers as there are errors, some combination must reduce to a constant.
AffineEquation FindAffineEquation(const Locator& locator) {
  const std::uint32_t count = locator.errors;
  std::array<Terms, Bch::kMaxStrength> rows{};  // by their highest term
  std::array<Terms, Bch::kMaxStrength> weights{};
  Terms power = Reduce({0, 1}, locator);
  for (std::uint32_t k = 0;; ++k) {
    Terms row = power;
    Terms weight{};
    weight[k] = 1;
    std::uint32_t top = count - 1;
    for (; top > 0 && (row[top] == 0 || rows[top][top] != 0); --top) {
      const Element factor = kField.Over(row[top], rows[top][top]);
      AddMultiple(row, rows[top], factor, count);
      AddMultiple(weight, weights[top], factor, count);
    }
    if (top == 0) return {weight, row[0]};
    rows[top] = row;
    weights[top] = weight;
    Terms square{};
    for (std::size_t i = 0; i < count; ++i) square[2 * i] = kField.Times(power[i], power[i]);
    power = Reduce(square, locator);
  }
}

// Squaring is linear in this field, so the equation is 13 linear ones over the bits of x.
std::vector<Element> Solve(const AffineEquation& equation) {
  std::array<std::uint32_t, 14> basis{};  // a value above the x that gives it, by the value's width
  const auto eliminate = [&](std::uint32_t pair) {
    while (const std::uint32_t known = basis[std::bit_width(pair >> 16)]) pair ^= known;
    return pair;
  };
  std::vector<Element> solutions{0};
  for (std::uint32_t bit = 0; bit < 13; ++bit) {
    std::uint32_t value = 0;
    for (std::uint32_t k = 0; k < Bch::kMaxStrength; ++k)
      value ^= kField.TimesPower(equation.weights[k], bit << k);
    const std::uint32_t pair = eliminate(value << 16 | 1U << bit);
    if (pair >> 16 != 0) {
      basis[std::bit_width(pair >> 16)] = pair;
      continue;
    }
    for (std::size_t i = solutions.size(); i-- > 0;)
      solutions.push_back(static_cast<Element>(solutions[i] ^ pair));
  }
  const std::uint32_t particular = eliminate(std::uint32_t{equation.constant} << 16);
  if (particular >> 16 != 0) return {};
  for (Element& solution : solutions) solution ^= static_cast<Element>(particular);
  return solutions;
}

// The degrees, below `code_bits`, of the codeword's terms that the locator points at. It tries at
// most 2^(errors - 1) places, where a plain search tries every bit of the sector.
std::vector<std::uint32_t> FindErrors(const Locator& locator, std::uint32_t code_bits) {
  std::vector<std::uint32_t> degrees;
  for (const Element x : Solve(FindAffineEquation(locator))) {
    Element sum = 0;
    for (std::uint32_t i = 0; i <= locator.errors; ++i)
      sum = kField.Times(sum, x) ^ locator.terms[i];
    if (sum == 0 && x != 0 && kField.Log(x) < code_bits) degrees.push_back(kField.Log(x));
  }
  return degrees;
}

// Parity is 2 to 13 bytes, the highest term first. Two moves of a fixed size, which may overlap,
// cover them several times faster than a loop or a memcpy of that many bytes.
template <typename Work>
inline void WithWordFor(std::size_t size, Work work) {
  if (size >= 8) return work(std::uint64_t{});
  if (size >= 4) return work(std::uint32_t{});
  work(std::uint16_t{});
}

Poly128 LoadParity(Bytes parity) {
  Poly128 value = 0;
  WithWordFor(parity.size(), [&](auto word) {
    for (const std::size_t at : {std::size_t{0}, parity.size() - sizeof word}) {
      std::memcpy(&word, &parity[at], sizeof word);
      value |= Poly128{be64toh(std::uint64_t{word})} << 64 >> (8 * at);
    }
  });
  return value;
}

template <typename Word>
inline void StoreParity(Poly128 value, MutableBytes parity) {
  const std::size_t last = parity.size() - sizeof(Word);
  const auto head = static_cast<std::uint64_t>(value >> 64);
  // Shorter parity lies in the upper half, which is cheaper to shift.
  const auto tail = sizeof(Word) == 8 ? static_cast<std::uint64_t>(value << (8 * last) >> 64)
                                      : head << (8 * last);
  const auto first_word = static_cast<Word>(htobe64(head));
  const auto last_word = static_cast<Word>(htobe64(tail));
  std::memcpy(parity.data(), &first_word, sizeof(Word));
  std::memcpy(&parity[last], &last_word, sizeof(Word));
}

}  // namespace

Bch::Bch(std::uint32_t strength, std::uint32_t data_bytes, Kernel kernel)
    : strength_(strength),
      remainder_(Divisor(strength), data_bytes, kernel),
      erased_mask_(~remainder_.Of(ByteBuffer(data_bytes, 0xFF))) {
  assert(strength >= 1 && strength <= kMaxStrength);
  assert(8 * data_bytes + strength * kParityBitsPerError <= Field::kOrder);
}

void Bch::Encode(Bytes data, MutableBytes parity) const {
  const std::size_t size = parity_bytes();
  assert(parity.size() * remainder_.message_bytes() == data.size() * size);
  WithWordFor(size, [&](auto word) {
    const std::size_t step = remainder_.message_bytes();
    for (; !data.empty(); data = data.subspan(step), parity = parity.subspan(size)) {
      StoreParity<decltype(word)>(remainder_.Of(data.first(step)) ^ erased_mask_,
                                  parity.first(size));
    }
  });
}

Poly128 Bch::Difference(Bytes data, Bytes parity) const {
  assert(parity.size() == parity_bytes());
  // The padding at the end of the last parity byte is no part of the code.
  const Poly128 code_bits = ~(~Poly128{0} >> (strength_ * kParityBitsPerError));
  return (remainder_.Of(data) ^ erased_mask_ ^ LoadParity(parity)) & code_bits;
}

std::optional<std::uint32_t> Bch::Mend(MutableBytes data, Poly128 difference) const {
  const std::uint32_t parity_bits = strength_ * kParityBitsPerError;
  const Locator locator = galois::FindLocator(Syndromes(difference, strength_), strength_);
  if (locator.errors > strength_) return std::nullopt;
  const auto degrees =
      FindErrors(locator, 8 * static_cast<std::uint32_t>(data.size()) + parity_bits);
  if (degrees.size() != locator.errors) return std::nullopt;
  galois::FlipDataBits(degrees, parity_bits, data);
  return locator.errors;
}

}  // namespace nandbed
