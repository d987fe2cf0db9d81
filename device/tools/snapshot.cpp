#include "device/tools/snapshot.h"

#include <linux/magic.h>
#include <linux/major.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>

#include "device/new_file.h"

namespace nandbed {
namespace {

// Calls `copy(offset, bytes)` for the tables and each run of stored pages. The rest means nothing.
template <typename Copier>
void ForEachPart(const Image& image, Copier copy) {
  copy(0, image.whole().first(image.CellsOffset(PageId(0))));
  const PageId end(image.geometry().pages() + image.geometry().pages_per_block);
  for (PageId page; page < end; ++page) {
    const PageId first = page;
    while (page < end && image.state(page).stored != 0) ++page;
    if (page == first) continue;
    const std::uint64_t start = image.CellsOffset(first);
    copy(start, image.whole().subspan(start, image.CellsOffset(page) - start));
  }
}

// Writing there under the device's lock could wait on the device itself. btrfs hides its device.
bool MayLieOnOurDisk(const File& file) {
  struct statfs filesystem {};
  return fstatfs(file.descriptor(), &filesystem) != 0 || filesystem.f_type == FUSE_SUPER_MAGIC ||
         filesystem.f_type == BTRFS_SUPER_MAGIC || major(file.Status().st_dev) == LOOP_MAJOR ||
         major(file.Status().st_dev) == NBD_MAJOR;
}

}  // namespace

void CopyImage(Device& device, const File& file) {
  file.Reserve(device.mapping().size());
  const bool later = MayLieOnOurDisk(file) && file.Status().st_dev != device.file().Status().st_dev;
  std::vector<std::pair<std::size_t, ByteBuffer>> parts;
  device.WithArray([&](Array& array) {
    ForEachPart(array.image(), [&](std::size_t offset, Bytes bytes) {
      if (later) {
        parts.emplace_back(offset, ByteBuffer(bytes.begin(), bytes.end()));
      } else {
        file.WriteAt(offset, bytes);
      }
    });
  });
  for (const auto& [offset, bytes] : parts) file.WriteAt(offset, bytes);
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
