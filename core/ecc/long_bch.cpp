#include "core/ecc/long_bch.h"

#include "config/ecc_scheme.h"
#include "core/ecc/bch.h"
#include "core/ecc/field.h"

namespace nandbed {
namespace {

// Moves `words` up by `bits`, and adds `addend`.
void ShiftAndAdd(std::vector<std::uint64_t>& words, unsigned bits,
                 const std::vector<std::uint64_t>& addend) {
  for (std::size_t i = 0; i < words.size(); ++i) {
    const std::uint64_t next = i + 1 < words.size() ? words[i + 1] : 0;
    words[i] = (words[i] << bits | next >> (64 - bits)) ^ addend[i];
  }
}

using LongTerms = std::array<galois::Element, 2 * EccScheme::kMostBits + 1>;

// Whether the locator has a root for each error, which is when it divides x^(2^13) - x. That is
// much quicker to tell than where they are, and recognising a dump tries many codes that do not
// fit.
bool HasAllItsRoots(const galois::Locator<LongTerms>& locator) {
  using galois::kField;
  const std::size_t count = locator.errors;
  if (count < 2) return true;
  const LongTerms x{0, 1};
  LongTerms power = x;
  for (std::uint32_t step = 0; step < Bch::kParityBitsPerError; ++step) {
    LongTerms square{};
    for (std::size_t i = 0; i < count; ++i)
      square.at(2 * i) = kField.Times(power.at(i), power.at(i));
    for (std::size_t top = 2 * count; top-- > count;) {
      const galois::Element factor = square.at(top);
      for (std::size_t i = 0; factor != 0 && i <= count; ++i)
        square.at(top - i) ^= kField.Times(locator.terms.at(i), factor);
    }
    power = square;
  }
  return power == x;
}

}  // namespace

LongBch::LongBch(std::uint32_t strength) : strength_(strength) {
  assert(strength >= 1 && strength <= EccScheme::kMostBits);
  const std::vector<galois::Element> bits = galois::Generator(strength);
  const Words zero(DivideUp<std::size_t>(bits.size(), 64));
  Words generator = zero;
  for (std::size_t i = 0; i < bits.size(); ++i)
    generator[i / 64] |= std::uint64_t{bits[bits.size() - 1 - i]} << (63 - i % 64);
  for (std::uint64_t byte = 0; byte < 256; ++byte) {
    Words& rest = remainders_.emplace_back(zero);
    rest[0] = byte << 56;
    for (int bit = 0; bit < 8; ++bit) ShiftAndAdd(rest, 1, rest[0] >> 63 != 0 ? generator : zero);
  }
  of_erased_ = RemainderOf(ByteBuffer(kSectorBytes, 0xFF));
}

LongBch::Words LongBch::RemainderOf(Bytes data) const {
  Words rest = remainders_[0];
  for (const std::uint8_t byte : data) ShiftAndAdd(rest, 8, remainders_[rest[0] >> 56 ^ byte]);
  return rest;
}

void LongBch::Encode(Bytes data, MutableBytes parity) const {
  const Words rest = RemainderOf(data);
  for (std::size_t i = 0; i < parity.size(); ++i)
    parity[i] = static_cast<std::uint8_t>(~(rest[i / 8] ^ of_erased_[i / 8]) >> (56 - i % 8 * 8));
}

std::optional<std::uint32_t> LongBch::Correct(MutableBytes data, Bytes parity) const {
  using galois::kField;
  ByteBuffer expected(parity.size());
  Encode(data, expected);
  if (std::ranges::equal(expected, parity)) return 0;

  const std::uint32_t parity_bits = strength_ * Bch::kParityBitsPerError;
  LongTerms syndromes{};
  for (std::uint32_t bit = 0; bit < parity_bits; ++bit) {
    if (((expected[bit / 8] ^ parity[bit / 8]) << bit % 8 & 0x80) == 0) continue;
    for (std::uint32_t i = 1; i <= 2 * strength_; ++i)
      syndromes.at(i) ^= kField.Power(i * (parity_bits - 1 - bit));
  }
  const auto locator = galois::FindLocator(syndromes, strength_);
  if (locator.errors > strength_ || !HasAllItsRoots(locator)) return std::nullopt;
  std::vector<std::uint32_t> degrees;
  for (std::uint32_t degree = 0; degree < 8 * data.size() + parity_bits; ++degree) {
    galois::Element sum = 0;
    for (std::uint32_t i = 0; i <= locator.errors; ++i)
      sum ^= kField.TimesPower(locator.terms.at(i), (locator.errors - i) * degree);
    if (sum == 0) degrees.push_back(degree);
  }
  if (degrees.size() != locator.errors) return std::nullopt;
  galois::FlipDataBits(degrees, parity_bits, data);
  return locator.errors;
}

}  // namespace nandbed
