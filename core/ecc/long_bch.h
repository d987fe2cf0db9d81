#pragma once

#include <optional>

#include "config/types.h"

namespace nandbed {

// The code of Bch for one sector, at any strength up to 64, and many times slower.
class LongBch {
 public:
  explicit LongBch(std::uint32_t strength);

  void Encode(Bytes data, MutableBytes parity) const;
  [[nodiscard]] std::optional<std::uint32_t> Correct(MutableBytes data, Bytes parity) const;

 private:
  // The highest term is the top bit of the first word.
  using Words = std::vector<std::uint64_t>;

  [[nodiscard]] Words RemainderOf(Bytes data) const;

  std::uint32_t strength_;
  std::vector<Words> remainders_;  // of each byte
  Words of_erased_;
};

}  // namespace nandbed
