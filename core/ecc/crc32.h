#pragma once

#include <cstddef>
#include <cstdint>

#include "core/ecc/remainder.h"

namespace nandbed {

// CRC-32/CKSUM (polynomial 04C11DB7h, highest bit first, starting from 0, result inverted) of
// messages of one length, a multiple of 16 bytes.
class Crc32 {
 public:
  explicit Crc32(std::size_t message_bytes)
      : remainder_(Poly128{0x04C11DB7} << 96, message_bytes) {}

  [[nodiscard]] std::uint32_t Of(Bytes message) const {
    return ~static_cast<std::uint32_t>(remainder_.Of(message) >> 96);
  }

 private:
  Remainder remainder_;
};

}  // namespace nandbed
