#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "config/units.h"
#include "core/counters.h"
#include "ftl/ftl.h"
#include "ftl/nand.h"
#include "ftl/page/settings.h"

// The page-mapped FTL. docs/page-ftl.md explains it.
namespace nandbed::page_ftl {

// The disk that keeps `spare` of the datasheet's guaranteed good blocks back. By default that is
// 10%, or as much more as a very small array needs.
std::uint64_t DiskBytesFor(const Profile& profile, std::optional<Percent> spare = std::nullopt);

// Throws InputError if the guaranteed good blocks cannot hold such a disk.
void RequirePossibleDisk(const Profile& profile, std::uint64_t disk_bytes);

// Puts an empty disk on a chip as shipped. Throws InputError if the disk or the FTL does not fit.
void Format(Nand& nand, EccCounters& counters, const Settings& settings);

// Recovers the disk from the flash alone. Throws InputError if the chip holds no such disk.
std::unique_ptr<Ftl> Mount(Nand& nand, EccCounters& counters, const MountOptions& options);

}  // namespace nandbed::page_ftl
