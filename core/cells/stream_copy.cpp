#include "core/cells/stream_copy.h"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace nandbed {

#if defined(__x86_64__)
namespace {

// `to` is whole lines. Fewer stores leave the processor more room to run ahead of them.
__attribute__((target("avx512f"))) void Stream512(const std::uint8_t* from, MutableBytes to) {
#pragma GCC unroll 4
  for (std::size_t at = 0; at < to.size(); at += sizeof(__m512i))
    _mm512_stream_si512(reinterpret_cast<__m512i*>(&to[at]), _mm512_loadu_si512(from + at));
}

void Stream128(const std::uint8_t* from, MutableBytes to) {
#pragma GCC unroll 4
  for (std::size_t at = 0; at < to.size(); at += sizeof(__m128i)) {
    _mm_stream_si128(reinterpret_cast<__m128i*>(&to[at]),
                     _mm_loadu_si128(reinterpret_cast<const __m128i*>(from + at)));
  }
}

}  // namespace

void StreamCopy(Bytes from, MutableBytes to) {
  assert(from.size() <= to.size());
  const std::size_t head =
      std::min(-reinterpret_cast<std::uintptr_t>(to.data()) % kCacheLineBytes, from.size());
  const std::size_t tail = (from.size() - head) % kCacheLineBytes;
  Copy(from.first(head), to);
  (__builtin_cpu_supports("avx512f") ? Stream512 : Stream128)(
      from.data() + head, to.subspan(head, from.size() - head - tail));
  Copy(from.last(tail), to.subspan(from.size() - tail));
}
#else
void StreamCopy(Bytes from, MutableBytes to) { Copy(from, to); }
#endif

}  // namespace nandbed
