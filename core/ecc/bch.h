#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "config/types.h"
#include "core/ecc/remainder.h"

namespace nandbed {

// A binary BCH code over GF(2^13). For 512 data bytes its parity is, bit for bit, what Linux's
// software BCH stores. Data and parity that are all FFh form a codeword, so erased flash is clean.
class Bch {
 public:
  static constexpr std::uint32_t kMaxStrength = 8;
  static constexpr std::uint32_t kParityBitsPerError = 13;

  static constexpr std::uint32_t ParityBytes(std::uint32_t strength) {
    return DivideUp(strength * kParityBitsPerError, 8U);
  }

  // Corrects up to `strength` bits in `data_bytes`, which is a multiple of 16 and at most 1008.
  Bch(std::uint32_t strength, std::uint32_t data_bytes, Kernel kernel = FastestKernel());

  [[nodiscard]] std::uint32_t parity_bytes() const { return ParityBytes(strength_); }

  // `data` may be several words, one after another, and then so is `parity`.
  void Encode(Bytes data, MutableBytes parity) const;

  // Mends `data` and returns how many bits of data and parity were wrong, or leaves it alone and
  // returns nothing. Past the code's strength it may also "mend" the data wrongly.
  [[nodiscard]] std::optional<std::uint32_t> Correct(MutableBytes data, Bytes parity) const {
    const Poly128 difference = Difference(data, parity);
    if (difference == 0) return 0;
    return Mend(data, difference);
  }

 private:
  // Between `parity` and the parity that `data` should have.
  [[nodiscard]] Poly128 Difference(Bytes data, Bytes parity) const;
  [[nodiscard]] std::optional<std::uint32_t> Mend(MutableBytes data, Poly128 difference) const;

  std::uint32_t strength_;
  Remainder remainder_;
  Poly128 erased_mask_;
};

}  // namespace nandbed
