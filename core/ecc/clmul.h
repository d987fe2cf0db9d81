#pragma once

#include <cstdint>

#include "core/ecc/remainder.h"

// Remainder's x86-64 kernels, by vector width. The message is a whole number of vectors long.
namespace nandbed {

Poly128 RemainderClmul128(const ClmulConstants& constants, const std::uint8_t* message);
Poly128 RemainderClmul256(const ClmulConstants& constants, const std::uint8_t* message);
Poly128 RemainderClmul512(const ClmulConstants& constants, const std::uint8_t* message);

}  // namespace nandbed
