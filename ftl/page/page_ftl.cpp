#include "ftl/page/page_ftl.h"

#include <fmt/format.h>

#include <algorithm>

#include "config/error.h"
#include "ftl/page/page_disk.h"

namespace nandbed::page_ftl {
namespace {

constexpr Percent kDefaultSpare{Percent::kWhole / 10};

// Filesystems work in 4 KiB blocks.
constexpr std::uint64_t kDiskGrain = 4096;

void RequirePossibleDisk(const Profile& profile, std::uint64_t disk_bytes) {
  const std::uint32_t good_blocks = profile.reliability.good_blocks;
  const std::uint64_t most = Layout(profile.geometry).MaxDiskBytes(good_blocks);
  if (most < kDiskGrain) {
    throw InputError(
        fmt::format("{} guaranteed good blocks are too few: the page FTL keeps {} "
                    "for collection, and more for its tables",
                    good_blocks, Layout::kWorkingBlocks));
  }
  if (disk_bytes == 0 || disk_bytes > most) {
    throw InputError(
        fmt::format("a capacity of {} is impossible: the {} guaranteed good blocks "
                    "hold from {} to {} bytes ({})",
                    FormatSize(disk_bytes), good_blocks, kSectorBytes, most, FormatSize(most)));
  }
  if (disk_bytes % kSectorBytes != 0) {
    throw InputError(fmt::format("a capacity of {} bytes is no whole number of sectors; try {}",
                                 disk_bytes,
                                 DivideUp<std::uint64_t>(disk_bytes, kSectorBytes) * kSectorBytes));
  }
}

std::uint64_t DiskBytesFor(const Profile& profile, std::optional<Percent> spare) {
  const std::uint32_t good_blocks = profile.reliability.good_blocks;
  const std::uint32_t kept = Percent::kWhole - spare.value_or(kDefaultSpare).parts_per_million;
  std::uint64_t bytes = good_blocks * profile.geometry.block_bytes() * kept / Percent::kWhole;
  if (!spare && good_blocks > 0) {
    // Leave at least one block that can fail without ending the disk's life.
    bytes = std::min(bytes, Layout(profile.geometry).MaxDiskBytes(good_blocks - 1));
  }
  return bytes / kDiskGrain * kDiskGrain;
}

Settings SettingsFor(const Profile& profile, const FormatOptions& options) {
  const std::uint64_t disk_bytes = options.capacity.value_or(DiskBytesFor(profile, options.spare));
  RequirePossibleDisk(profile, disk_bytes);
  return {disk_bytes, options.gc.value_or(kDefaultGcPolicy)};
}

}  // namespace

void CheckOptions(const Profile& profile, const FormatOptions& options) {
  SettingsFor(profile, options);
}

void Format(Nand& nand, EccCounters& counters, const FormatOptions& options) {
  const Settings settings = SettingsFor(nand.profile(), options);
  PageDisk disk(nand, counters, {}, [&](PageStore& store, const Layout& layout) {
    return StartAfresh(store, layout, settings);
  });
  if (!disk.read_only_reason().empty()) {
    throw Error(fmt::format("formatting failed: {}", disk.read_only_reason()));
  }
}

std::unique_ptr<Ftl> Mount(Nand& nand, EccCounters& counters, const MountOptions& options) {
  auto disk = std::make_unique<PageDisk>(nand, counters, options, Recover);
  // The blocks that seemed free may have failed. Knowing that, recovery can take another back.
  for (std::uint32_t left = Layout::kFewFreeBlocks; left > 0 && disk->FailuresTookItsRoom();
       --left) {
    disk.reset();
    disk = std::make_unique<PageDisk>(nand, counters, options, Recover);
  }
  return disk;
}

}  // namespace nandbed::page_ftl
