#pragma once

#include <cstdint>

namespace nandbed {

// Lifetime statistics, stored in the image as they stand here.
struct EccCounters {
  std::uint64_t corrected_bits = 0;
  std::uint64_t uncorrectable = 0;  // page reads
};

}  // namespace nandbed
