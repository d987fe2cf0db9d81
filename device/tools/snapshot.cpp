#include "device/tools/snapshot.h"

#include <linux/magic.h>
#include <linux/major.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>

#include "device/new_file.h"

namespace nandbed {
namespace {

// Writing there under the device's lock could wait on the device itself. btrfs hides its device.
bool MayLieOnOurDisk(const File& file) {
  struct statfs filesystem {};
  return fstatfs(file.descriptor(), &filesystem) != 0 || filesystem.f_type == FUSE_SUPER_MAGIC ||
         filesystem.f_type == BTRFS_SUPER_MAGIC || major(file.Status().st_dev) == LOOP_MAJOR ||
         major(file.Status().st_dev) == NBD_MAJOR;
}

}  // namespace

void CopyImage(Device& device, const File& file, BootId boot) {
  const bool later = MayLieOnOurDisk(file) && file.Status().st_dev != device.file().Status().st_dev;
  std::vector<std::pair<std::uint64_t, ByteBuffer>> parts;
  const std::uint64_t size = device.WithArray([&](Array& array) {
    return array.image().WriteCopy(
        [&](std::uint64_t offset, Bytes bytes) {
          if (later) {
            parts.emplace_back(offset, ByteBuffer(bytes.begin(), bytes.end()));
          } else {
            file.WriteAt(offset, bytes);
          }
        },
        boot);
  });
  for (const auto& [offset, bytes] : parts) file.WriteAt(offset, bytes);
  file.Resize(size);
}

void Snapshot(Device& device, const std::filesystem::path& path, bool replace) {
  std::error_code ignored;
  if (std::filesystem::equivalent(path, device.file().name(), ignored))
    throw InputError(path.string() + ": is the image itself");
  NewFile copy(path, replace);
  CopyImage(device, copy.file());
  copy.Publish();
}

}  // namespace nandbed
