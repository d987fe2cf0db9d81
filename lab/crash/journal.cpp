#include "lab/crash/journal.h"

#include <fcntl.h>
#include <linux/loop.h>
#include <sys/ioctl.h>
#include <sys/statvfs.h>

#include <sstream>

#include "os/mount_table.h"
#include "os/process.h"

namespace nandbed::lab {

std::vector<Range> FindJournal(const std::filesystem::path& folder) {
  const MountEntry mount = FindMount(folder).value_or(MountEntry());
  if (mount.type != "ext3" && mount.type != "ext4") return {};
  const File device = File::Open(mount.source, O_RDONLY);
  loop_info64 loop{};
  struct statvfs sizes {};
  if (ioctl(device.descriptor(), LOOP_GET_STATUS64, &loop) != 0 ||
      statvfs(folder.c_str(), &sizes) != 0)
    device.Fail("cannot find the journal");

  // The journal is inode 8.
  std::istringstream words(Run({"debugfs", "-R", "blocks <8>", mount.source}, true).output);
  std::vector<Range> parts;
  bool past_superblock = false;  // which comes first, and stays in its place
  for (std::string word; words >> word;) {
    if (word.find_first_not_of("0123456789") != std::string::npos) continue;
    if (!std::exchange(past_superblock, true)) continue;
    const std::uint64_t offset = loop.lo_offset + std::stoull(word) * sizes.f_bsize;
    if (parts.empty() || parts.back().end() != offset) parts.push_back({offset, 0});
    parts.back().length += sizes.f_bsize;
  }
  return parts;
}

}  // namespace nandbed::lab
