#pragma once

#include <cstddef>

#include "config/types.h"

namespace nandbed {

inline constexpr std::size_t kCacheLineBytes = 64;

// As Copy, for bytes that will not be read soon. Whole cache lines go straight to memory, where an
// ordinary store would first wait for their old contents. Another thread is sure to see them only
// after a locked instruction, such as a mutex's.
void StreamCopy(Bytes from, MutableBytes to);

}  // namespace nandbed
