#include "ftl/page/scheme.h"

#include <fmt/format.h>

#include <algorithm>

#include "config/error.h"

namespace nandbed::page_ftl {
namespace {

constexpr Percent kDefaultSpare{Percent::kWhole / 10};

// Filesystems work in 4 KiB blocks.
constexpr std::uint64_t kDiskGrain = 4096;

void RequirePossibleDisk(const Profile& profile, const Settings& settings) {
  const std::uint64_t disk_bytes = settings.disk_bytes;
  const std::uint32_t good_blocks = profile.reliability.good_blocks;
  const std::uint64_t most =
      Layout(profile.geometry).MaxDiskBytes(good_blocks, settings.log_blocks);
  if (most == 0 && settings.log_blocks != 0) {
    throw InputError(
        fmt::format("{} guaranteed good blocks are too few for a disk and {} log blocks",
                    good_blocks, settings.log_blocks));
  }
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

std::uint64_t DiskBytesFor(const Profile& profile, std::optional<Percent> spare,
                           std::uint32_t log_blocks) {
  const std::uint32_t good_blocks = profile.reliability.good_blocks;
  const std::uint32_t kept = Percent::kWhole - spare.value_or(kDefaultSpare).parts_per_million;
  std::uint64_t bytes = good_blocks * profile.geometry.block_bytes() * kept / Percent::kWhole;
  if (!spare && good_blocks > 0) {
    // Leave at least one block that can fail without ending the disk's life.
    bytes = std::min(bytes, Layout(profile.geometry).MaxDiskBytes(good_blocks - 1, log_blocks));
  }
  return bytes / kDiskGrain * kDiskGrain;
}

}  // namespace

Settings Scheme::SettingsFor(const Profile& profile, const FormatOptions& options) const {
  Settings settings{
      .gc = options.gc.value_or(has_log_blocks ? GcPolicy::kGreedy : kDefaultGcPolicy),
      .log_blocks = has_log_blocks ? options.log_blocks.value_or(kDefaultLogBlocks) : 0};
  settings.disk_bytes =
      options.capacity.value_or(DiskBytesFor(profile, options.spare, settings.log_blocks));
  RequirePossibleDisk(profile, settings);
  return settings;
}

void Scheme::Format(Nand& nand, EccCounters& counters, const FormatOptions& options) const {
  const Settings settings = SettingsFor(nand.profile(), options);
  const auto afresh = [&](PageStore& store, const Layout& layout) {
    return StartAfresh(store, layout, settings);
  };
  const PageDisk disk(nand, counters, {}, afresh, make_collector);
  if (!disk.read_only_reason().empty()) {
    throw Error(fmt::format("formatting failed: {}", disk.read_only_reason()));
  }
}

std::unique_ptr<Ftl> Scheme::Mount(Nand& nand, EccCounters& counters,
                                   const MountOptions& options) const {
  const auto recover = [&](PageStore& store, const Layout& layout) {
    Recovered state = Recover(store, layout);
    if ((state.settings.log_blocks != 0) != has_log_blocks)
      throw InputError(fmt::format("damaged: the chip's tables are not the {} FTL's", name));
    return state;
  };
  auto disk = std::make_unique<PageDisk>(nand, counters, options, recover, make_collector);
  // The blocks that seemed free may have failed. Knowing that, recovery can take another back.
  for (std::uint32_t left = Layout::kFewFreeBlocks; left > 0 && disk->FailuresTookItsRoom();
       --left) {
    disk.reset();
    disk = std::make_unique<PageDisk>(nand, counters, options, recover, make_collector);
  }
  return disk;
}

}  // namespace nandbed::page_ftl
