#pragma once

#include <cstdint>

#include "config/types.h"

#if defined(__SSE2__)
#include <emmintrin.h>
#endif

namespace nandbed {

inline constexpr std::size_t kCacheLineBytes = 64;

// As Copy, for bytes that will not be read soon. Whole cache lines go straight to memory, where an
// ordinary store would first wait for their old contents. Another thread is sure to see them only
// after a locked instruction, such as a mutex's.
inline void StreamCopy(Bytes from, MutableBytes to) {
#if defined(__SSE2__)
  assert(from.size() <= to.size());
  const std::size_t head = -reinterpret_cast<std::uintptr_t>(to.data()) % kCacheLineBytes;
  std::size_t done = std::min(head, from.size());
  Copy(from.first(done), to);
  for (; from.size() - done >= kCacheLineBytes; done += kCacheLineBytes) {
    const auto* source = reinterpret_cast<const __m128i*>(&from[done]);
    auto* target = reinterpret_cast<__m128i*>(&to[done]);
#pragma GCC unroll 4
    for (int i = 0; i < 4; ++i) _mm_stream_si128(target + i, _mm_loadu_si128(source + i));
  }
  Copy(from.subspan(done), to.subspan(done));
#else
  Copy(from, to);
#endif
}

}  // namespace nandbed
