#pragma once

#include <memory>

#include "core/ecc/counters.h"
#include "ftl/format_options.h"
#include "ftl/ftl.h"
#include "ftl/nand.h"

// The log-block FTL, for its row in the table of FTLs. docs/internals/log-block-ftl.md describes
// it.
namespace nandbed::log_block {

void CheckOptions(const Profile& profile, const FormatOptions& options);
void Format(Nand& nand, EccCounters& counters, const FormatOptions& options);
std::unique_ptr<Ftl> Mount(Nand& nand, EccCounters& counters, const MountOptions& options);

}  // namespace nandbed::log_block
