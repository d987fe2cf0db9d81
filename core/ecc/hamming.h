#pragma once

#include <cstdint>

#include "config/types.h"
#include "core/ecc/remainder.h"

namespace nandbed {

// The Hamming code of NAND flash: it corrects one bit and detects two. For each bit of a data
// bit's number (8 × byte + bit) there is a pair of parities, over the data bits whose number has
// it clear and set. Pair k is bits 2k and 2k + 1 of the code. All are inverted, so that erased
// flash is clean.
class Hamming {
 public:
  enum class Verdict { kClean, kCorrected, kCodeHit, kUncorrectable };
  struct Outcome {
    Verdict verdict = Verdict::kClean;
    std::uint32_t bit = 0;  // the number of the bit that was corrected
  };

  // `data_bytes` is at most 512. The vector kernel needs a multiple of 256.
  explicit Hamming(std::uint32_t data_bytes, Kernel kernel = FastestKernel());

  // Bits above the code's own are 1.
  [[nodiscard]] std::uint32_t Encode(Bytes data) const;
  [[nodiscard]] Outcome Correct(MutableBytes data, std::uint32_t code) const;

  // SmartMedia stores the code of 256 bytes with the line parities first. The result's low byte
  // is the first stored.
  static std::uint32_t ToSmartMediaOrder(std::uint32_t code) {
    return (code >> 6 & 0xFFFF) | (code & 0x3F) << 18 | 0x30000;
  }
  static std::uint32_t FromSmartMediaOrder(std::uint32_t stored) {
    return (stored & 0xFFFF) << 6 | (stored >> 18 & 0x3F);
  }

 private:
  std::uint32_t code_mask_;
  bool vector_;
};

}  // namespace nandbed
