#pragma once

#include <cstdint>

#include "ftl/format_options.h"

namespace nandbed::page_ftl {

// Chosen when the chip is formatted, and kept on it.
struct Settings {
  std::uint64_t disk_bytes = 0;
  GcPolicy gc = kDefaultGcPolicy;
};

}  // namespace nandbed::page_ftl
