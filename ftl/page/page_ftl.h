#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "core/ecc/counters.h"
#include "ftl/format_options.h"
#include "ftl/ftl.h"
#include "ftl/nand.h"

// The page-mapped FTL. docs/internals/page-ftl.md explains it.
namespace nandbed::page_ftl {

// Its row in the table of FTLs, whose contracts these keep. By default the disk leaves 10% of the
// guaranteed good blocks spare, or as much more as a very small array needs.
void CheckOptions(const Profile& profile, const FormatOptions& options);
void Format(Nand& nand, EccCounters& counters, const FormatOptions& options);
std::unique_ptr<Ftl> Mount(Nand& nand, EccCounters& counters, const MountOptions& options);

}  // namespace nandbed::page_ftl
