#pragma once

#include <cstdint>

#include "config/types.h"
#include "core/ecc/counters.h"

// Lifetime statistics. They are stored in the image as they stand here, and steer nothing on the
// host side.
namespace nandbed {

struct FlashCounters {
  Duration time{};  // the emulated clock
  std::uint64_t page_reads = 0;
  std::uint64_t page_programs = 0;
  std::uint64_t block_erases = 0;
};

// How long the chip has spent on each thing. Transfers can overlap the others.
struct ActivityCounters {
  Duration reading{};
  Duration programming{};
  Duration erasing{};
  Duration transferring{};
};

struct HostCounters {
  std::uint64_t read_bytes = 0;
  std::uint64_t written_bytes = 0;
  std::uint64_t trimmed_bytes = 0;
  std::uint64_t flushes = 0;
};

// Where a chip stands in its life, in bytes that the host has written.
struct LifeCounters {
  std::uint64_t skipped_bytes = 0;        // that accelerated wear stands for, beyond those written
  std::uint64_t first_failure_bytes = 0;  // when a block first went bad; 0 if none has
  std::uint64_t first_failure_estimate = 0;  // the same with the skipped bytes
  std::uint64_t workload = 0;                // a hash of the one that `endure` or `replay` last ran
  std::uint64_t workload_start =
      0;  // with the skipped bytes; 0 if the chip was then as good as new
};

}  // namespace nandbed
