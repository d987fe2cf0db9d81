#include "ftl/page/scheme.h"

#include <fmt/format.h>

#include <algorithm>

#include "config/error.h"
#include "ftl/plane_pairs.h"

namespace nandbed::page_ftl {
namespace {

constexpr Percent kDefaultSpare{Percent::kWhole / 10};

// Filesystems work in 4 KiB blocks.
constexpr std::uint64_t kDiskGrain = 4096;

void RequirePossibleDisk(const Profile& profile, const Settings& settings,
                         std::string_view blocks) {
  const std::uint64_t disk_bytes = settings.disk_bytes;
  const std::uint32_t good_blocks = profile.reliability.good_blocks;
  const std::uint64_t most =
      Layout(profile.geometry).MaxDiskBytes(good_blocks, settings.log_blocks);
  if (most == 0 && settings.log_blocks != 0) {
    throw InputError(fmt::format("{} guaranteed good {} are too few for a disk and {} log blocks",
                                 good_blocks, blocks, settings.log_blocks));
  }
  if (most < kDiskGrain) {
    throw InputError(
        fmt::format("{} guaranteed good {} are too few: the page FTL keeps {} "
                    "for collection, and more for its tables",
                    good_blocks, blocks, Layout::kWorkingBlocks));
  }
  if (disk_bytes == 0 || disk_bytes > most) {
    throw InputError(fmt::format(
        "a capacity of {} is impossible: the {} guaranteed good {} "
        "hold from {} to {} bytes ({})",
        FormatSize(disk_bytes), good_blocks, blocks, kSectorBytes, most, FormatSize(most)));
  }
  if (disk_bytes % kSectorBytes != 0) {
    throw InputError(fmt::format("a capacity of {} bytes is no whole number of sectors; try {}",
                                 disk_bytes,
                                 DivideUp<std::uint64_t>(disk_bytes, kSectorBytes) * kSectorBytes));
  }
}

// The share is of the part's own blocks, so that pairing them leaves the size as it is.
std::uint64_t DiskBytesFor(const Profile& part, const Profile& profile,
                           std::optional<Percent> spare, std::uint32_t log_blocks) {
  const std::uint32_t good_blocks = profile.reliability.good_blocks;
  const std::uint32_t kept = Percent::kWhole - spare.value_or(kDefaultSpare).parts_per_million;
  std::uint64_t bytes =
      part.reliability.good_blocks * part.geometry.block_bytes() * kept / Percent::kWhole;
  if (!spare && good_blocks > 0) {
    // Leave at least one block that can fail without ending the disk's life.
    bytes = std::min(bytes, Layout(profile.geometry).MaxDiskBytes(good_blocks - 1, log_blocks));
  }
  return bytes / kDiskGrain * kDiskGrain;
}

}  // namespace

Settings Scheme::SettingsFor(const Profile& part, const FormatOptions& options) const {
  const bool pairs = options.planes == 2;
  const Profile profile = pairs ? AsPlanePairs(part) : part;
  Settings settings{
      .gc = options.gc.value_or(has_log_blocks ? GcPolicy::kGreedy : kDefaultGcPolicy),
      .log_blocks = has_log_blocks ? options.log_blocks.value_or(kDefaultLogBlocks) : 0};
  settings.disk_bytes =
      options.capacity.value_or(DiskBytesFor(part, profile, options.spare, settings.log_blocks));
  RequirePossibleDisk(profile, settings, pairs ? "pairs of blocks" : "blocks");
  return settings;
}

void Scheme::Format(Nand& nand, EccCounters& counters, const FormatOptions& options) const {
  const Settings settings = SettingsFor(nand.part(), options);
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
