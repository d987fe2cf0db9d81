#include "lab/crash/fsck.h"

#include <fcntl.h>

#include "config/geometry.h"
#include "os/mount_table.h"

namespace nandbed::lab {
namespace {

// Each changes nothing, and has a status other than 0 if it finds anything.
Words CheckerFor(const std::string& type) {
  if (type.starts_with("ext")) return {"e2fsck", "-f", "-n"};
  if (type == "btrfs") return {"btrfs", "check", "--readonly"};
  if (type == "xfs") return {"xfs_repair", "-n"};
  if (type == "f2fs") return {"fsck.f2fs", "-f", "--dry-run"};
  if (type == "vfat" || type == "msdos") return {"fsck.fat", "-n"};
  if (type == "exfat") return {"fsck.exfat", "-n"};
  throw InputError("give --verify: no checker is known for " + type);
}

// Any cut leaves FAT's "not unmounted" flag set, which is no damage.
void ClearDirtyFlag(const File& disk) {
  constexpr std::size_t kSectorsPerFat16At = 22;
  ByteBuffer boot(kSectorBytes);
  (void)disk.ReadAt(0, boot);
  const bool fat32 = LoadLittleEndian(Bytes(boot).subspan(kSectorsPerFat16At, 2)) == 0;
  boot[fat32 ? 0x41 : 0x25] &= 0xFE;
  disk.WriteAt(0, boot);
}

}  // namespace

std::string RunFsck(Attachment& attachment, Shell& shell) {
  const std::optional<MountEntry> mount = FindMount(attachment.place());
  if (!mount) throw Error(attachment.place().string() + ": something else has unmounted it");
  Words words = CheckerFor(mount->type);
  words.push_back(mount->source);
  const File disk =
      File::Open(mount->source, O_RDWR);  // or the loop device would go with the mount
  attachment.Unmount();
  if (words.front() == "fsck.fat") ClearDirtyFlag(disk);
  return shell.Run(words.front(), words, {});
}

}  // namespace nandbed::lab
