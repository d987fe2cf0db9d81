#include "fuse/partitions.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <sstream>

#include "config/geometry.h"
#include "config/units.h"
#include "os/process.h"

namespace nandbed::fuse {
namespace {

struct Partition {
  std::uint32_t number = 0;
  Range range;
};

// Without the extended ones, which only hold others.
std::vector<Partition> ListPartitions(const File& disk) {
  ByteBuffer sector(kSectorBytes);
  (void)disk.ReadAt(0, sector);
  if (LoadLittleEndian(Bytes(sector).last(2)) != 0xAA55) return {};
  const Finished listing = Run({"partx", "--show", "--noheadings", "--output=NR,START,SECTORS,TYPE",
                                fmt::format("/proc/{}/fd/{}", getpid(), disk.descriptor())});
  std::vector<Partition> partitions;
  std::istringstream words(listing.succeeded ? listing.output : "");
  Partition one;
  for (std::string type; words >> one.number >> one.range.offset >> one.range.length >> type;) {
    // A filesystem's own boot sector may have a dummy entry.
    if (type == "0x5" || type == "0xf" || type == "0x85" || one.range.offset == 0) continue;
    partitions.push_back(
        {one.number, {one.range.offset * kSectorBytes, one.range.length * kSectorBytes}});
  }
  return partitions;
}

}  // namespace

Volume FindVolume(const File& disk, std::optional<std::uint32_t> number) {
  const std::vector<Partition> all = ListPartitions(disk);
  if (!number && (all.empty() || all.front().range.end() > disk.size())) return {{0, disk.size()}};
  if (all.empty())
    throw InputError(fmt::format("{}: there is no partition {}: the disk has no partition table",
                                 disk.name(), *number));
  std::vector<std::string> names;
  names.reserve(all.size());
  for (const Partition& one : all)
    names.push_back(fmt::format("{} ({})", one.number, FormatSize(one.range.length)));
  const auto found = number ? std::ranges::find(all, *number, &Partition::number) : all.begin();
  if (found == all.end())
    throw InputError(fmt::format("{}: there is no partition {} to mount; the disk has {}",
                                 disk.name(), *number, fmt::join(names, ", ")));
  if (found->range.end() > disk.size())
    throw InputError(
        fmt::format("{}: partition {} runs past the end of the disk", disk.name(), found->number));
  const auto own = names.begin() + (found - all.begin());
  std::string choice = "partition " + *own;
  names.erase(own);
  if (!number && !names.empty())
    choice += fmt::format("; --partition chooses another: {}", fmt::join(names, ", "));
  return {found->range, choice};
}

}  // namespace nandbed::fuse
