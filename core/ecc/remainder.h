#pragma once

#include <array>
#include <boost/align/aligned_allocator.hpp>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "config/types.h"

namespace nandbed {

// A polynomial over GF(2), moved up so that its highest possible term is bit 127.
using Poly128 = __uint128_t;

// The ways to compute a remainder. All give the same result.
enum class Kernel { kTable, kClmul128, kClmul256, kClmul512 };

// The kernels that this processor runs, slowest first.
std::vector<Kernel> SupportedKernels();
inline Kernel FastestKernel() { return SupportedKernels().back(); }
std::string_view NameOf(Kernel kernel);

// What the carry-less kernels need. With G the divisor moved up to degree 128, the message's
// 64-bit word at distance i from its end contributes word * (x^(64i + 128) mod G). The products
// do not depend on each other, so they fill the multiplier's pipeline.
struct ClmulConstants {
  // Aligned, so that no vector straddles two cache lines.
  using Factors =
      std::vector<std::uint64_t, boost::alignment::aligned_allocator<std::uint64_t, 64>>;

  Factors high;  // the factors' upper halves, in message order
  Factors low;   // empty if the degree is at most 64
  Poly128 divisor = 0;
  std::uint64_t reciprocal = 0;  // x^192 / G, without its leading term
};

// Computes message(x) * x^degree mod g(x) for messages of one length: the heart of both a BCH
// encoder and a CRC. Bit 7 of byte 0 is the message's highest term. Safe to share among threads.
class Remainder {
 public:
  // `divisor` is g(x) without its leading term. `message_bytes` is a multiple of 16.
  Remainder(Poly128 divisor, std::size_t message_bytes, Kernel kernel = FastestKernel());

  [[nodiscard]] std::size_t message_bytes() const { return message_bytes_; }

  [[nodiscard]] Poly128 Of(Bytes message) const {
    assert(message.size() == message_bytes_);
    return clmul_ != nullptr ? clmul_(constants_, message.data()) : ByTable(message);
  }

 private:
  using ClmulFunction = Poly128 (*)(const ClmulConstants&, const std::uint8_t*);
  using ByteTable = std::array<Poly128, 256>;

  void PrepareTables(Poly128 divisor);
  void PrepareConstants(Poly128 divisor);
  [[nodiscard]] Poly128 ByTable(Bytes message) const;

  std::size_t message_bytes_;
  ClmulFunction clmul_ = nullptr;
  ClmulConstants constants_;
  std::vector<ByteTable> tables_;  // one for each byte of a 64-bit word, lowest first
};

}  // namespace nandbed
