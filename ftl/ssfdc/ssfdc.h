#pragma once

#include <memory>

#include "core/ecc/counters.h"
#include "ftl/format_options.h"
#include "ftl/ftl.h"
#include "ftl/nand.h"

// SmartMedia's own format, which maps whole blocks. docs/internals/ssfdc.md explains it.
namespace nandbed::ssfdc {

// Formats a card as the factory does: the CIS, a partition table and an empty FAT. Throws
// InputError if the chip is no SmartMedia card, or has too many bad blocks.
void Format(Nand& nand, EccCounters& counters, const FormatOptions& options);

// Throws InputError if the card has no CIS.
std::unique_ptr<Ftl> Mount(Nand& nand, EccCounters& counters, const MountOptions& options);

}  // namespace nandbed::ssfdc
