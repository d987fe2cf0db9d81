#pragma once

#include <cstdint>

#include "ftl/format_options.h"

namespace nandbed::page_ftl {

// Chosen when the chip is formatted, and kept on it.
struct Settings {
  std::uint64_t disk_bytes = 0;
  GcPolicy gc = kDefaultGcPolicy;
  std::uint32_t log_blocks = 0;  // if not 0, the disk is mapped by whole blocks
};

}  // namespace nandbed::page_ftl
