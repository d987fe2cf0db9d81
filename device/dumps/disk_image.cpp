#include "device/dumps/disk_image.h"

namespace nandbed {
namespace {

// A filesystem's boot sector ends as a partition table does.
std::optional<DiskImage> RecogniseBootSector(Bytes start) {
  if (HasMagic(start, 3, "EXFAT")) return {{"exFAT", Little(start, 72, 8) << (start[108] & 15)}};
  if (HasMagic(start, 3, "NTFS")) return {{"NTFS", Little(start, 40, 8) * Little(start, 11, 2)}};
  if (HasMagic(start, 54, "FAT") || HasMagic(start, 82, "FAT32"))
    return {{"FAT", std::max(Little(start, 19, 2), Little(start, 32)) * Little(start, 11, 2)}};
  if (HasMagic(start, 512, "EFI PART"))
    return {{"partitioned", (Little(start, 512 + 32, 8) + 1) * kSectorBytes}};
  DiskImage disk{"partitioned"};
  for (std::size_t entry = 446; entry < 510; entry += 16) {
    if ((start[entry] & 0x7F) != 0) return std::nullopt;
    if (start[entry + 4] == 0) continue;
    disk.bytes =
        std::max(disk.bytes, (Little(start, entry + 8) + Little(start, entry + 12)) * kSectorBytes);
  }
  return disk.bytes != 0 ? std::optional(disk) : std::nullopt;
}

}  // namespace

std::vector<Range> FindSquashfs(Bytes data) {
  std::vector<Range> found;
  for (std::size_t at = 0; (at = FindMagic(data, at, "hsqs")) < data.size(); ++at) {
    // Version 4, with the block's size given twice.
    const Bytes rest = data.subspan(at);
    if (Little(rest, 28, 2) != 4 || Little(rest, 12) != 1U << (Little(rest, 22, 2) & 31)) continue;
    found.push_back({at, std::clamp<std::uint64_t>(Little(rest, 40, 8), 1, rest.size())});
    at = found.back().end() - 1;
  }
  return found;
}

std::optional<DiskImage> RecogniseDisk(Bytes start) {
  const Bytes second_kib = Part(start, 1024);
  if (HasMagic(start, 0, "hsqs")) return {{"squashfs", Little(start, 40, 8), true}};
  if (HasMagic(start, 0, "XFSB")) return {{"xfs", Big(start, 8, 8) * Big(start, 4)}};
  if (HasMagic(second_kib, 0, "\xE2\xE1\xF5\xE0"))
    return {{"erofs", Little(second_kib, 36) << (Little(second_kib, 12, 1) & 15), true}};
  if (HasMagic(second_kib, 0, "\x10\x20\xF5\xF2"))
    return {{"f2fs", Little(second_kib, 36, 8) * 4096}};
  if (HasMagic(second_kib, 56, "\x53\xEF") && Little(second_kib, 24) <= 6 &&
      Little(second_kib, 76) <= 1)
    return {{"ext2, ext3 or ext4", Little(second_kib, 4) << (10 + Little(second_kib, 24))}};
  if (HasMagic(start, 0x10040, "_BHRfS_M")) return {{"btrfs", Little(start, 0x100D1, 8)}};
  return HasMagic(start, 510, "\x55\xAA") ? RecogniseBootSector(start) : std::nullopt;
}

}  // namespace nandbed
