#include "core/ecc/remainder.h"

#include <cassert>

#include "core/ecc/clmul.h"

namespace nandbed {
namespace {

constexpr std::size_t kWordBytes = 8;

Poly128 TimesPowerOfX(Poly128 value, int power, Poly128 divisor) {
  for (int i = 0; i < power; ++i) value = (value << 1) ^ ((value >> 127) != 0 ? divisor : 0);
  return value;
}

}  // namespace

std::vector<Kernel> SupportedKernels() {
  std::vector<Kernel> kernels{Kernel::kTable};
#if defined(__x86_64__)
  if (!__builtin_cpu_supports("pclmul") || !__builtin_cpu_supports("sse4.1")) return kernels;
  kernels.push_back(Kernel::kClmul128);
  if (!__builtin_cpu_supports("vpclmulqdq") || !__builtin_cpu_supports("avx2")) return kernels;
  kernels.push_back(Kernel::kClmul256);
  if (__builtin_cpu_supports("avx512bw")) kernels.push_back(Kernel::kClmul512);
#endif
  return kernels;
}

std::string_view NameOf(Kernel kernel) {
  constexpr std::array<std::string_view, 4> kNames{"table", "clmul128", "clmul256", "clmul512"};
  return kNames.at(static_cast<std::size_t>(kernel));
}

Remainder::Remainder(Poly128 divisor, std::size_t message_bytes, [[maybe_unused]] Kernel kernel)
    : message_bytes_(message_bytes) {
  assert(message_bytes % 16 == 0);
#if defined(__x86_64__)
  if (kernel != Kernel::kTable) clmul_ = RemainderClmul128;
  if (kernel == Kernel::kClmul256 && message_bytes % 32 == 0) clmul_ = RemainderClmul256;
  if (kernel == Kernel::kClmul512 && message_bytes % 64 == 0) clmul_ = RemainderClmul512;
#endif
  if (clmul_ != nullptr) {
    PrepareConstants(divisor);
  } else {
    PrepareTables(divisor);
  }
}

void Remainder::PrepareTables(Poly128 divisor) {
  tables_.resize(kWordBytes);
  for (std::size_t byte = 0; byte < 256; ++byte) {
    Poly128 entry = Poly128{byte} << 120;
    for (ByteTable& table : tables_) {
      entry = TimesPowerOfX(entry, 8, divisor);
      table[byte] = entry;
    }
  }
}

void Remainder::PrepareConstants(Poly128 divisor) {
  const std::size_t words = message_bytes_ / kWordBytes;
  const bool wide = static_cast<std::uint64_t>(divisor) != 0;
  constants_.divisor = divisor;
  constants_.high.resize(words);
  constants_.low.resize(wide ? words : 0);
  Poly128 factor = divisor;
  for (std::size_t word = words; word-- > 0;) {
    constants_.high[word] = static_cast<std::uint64_t>(factor >> 64);
    if (wide) constants_.low[word] = static_cast<std::uint64_t>(factor);
    factor = TimesPowerOfX(factor, 64, divisor);
  }
  // Long division: each step's top bit is the next bit of the quotient.
  Poly128 rest = divisor;
  for (int bit = 0; bit < 64; ++bit) {
    constants_.reciprocal = (constants_.reciprocal << 1) | static_cast<std::uint64_t>(rest >> 127);
    rest = TimesPowerOfX(rest, 1, divisor);
  }
}

Poly128 Remainder::ByTable(Bytes message) const {
  Poly128 rest = 0;
  for (std::size_t at = 0; at < message.size(); at += kWordBytes) {
    const auto top = static_cast<std::uint64_t>(rest >> 64);
    rest <<= 64;
#pragma GCC unroll 8
    for (std::size_t byte = 0; byte < kWordBytes; ++byte) {
      rest ^= tables_[byte][((top >> (8 * byte)) & 0xFF) ^ message[at + kWordBytes - 1 - byte]];
    }
  }
  return rest;
}

}  // namespace nandbed
