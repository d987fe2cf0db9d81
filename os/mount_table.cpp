#include "os/mount_table.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <mntent.h>

#include <memory>
#include <vector>

#include "config/error.h"
#include "os/file.h"

namespace nandbed {

std::optional<MountEntry> FindMount(const std::filesystem::path& folder) {
  // O_PATH resolves the name without asking anything of the filesystem mounted there.
  const File place = File::Open(folder, O_PATH);
  const auto real =
      std::filesystem::read_symlink(fmt::format("/proc/self/fd/{}", place.descriptor()));

  const std::unique_ptr<FILE, int (*)(FILE*)> table(setmntent("/proc/self/mounts", "r"), endmntent);
  if (!table) throw Error("/proc/self/mounts: " + ErrnoText());
  std::optional<MountEntry> top;
  std::vector<char> line(std::size_t{64} * 1024);
  mntent entry{};
  while (getmntent_r(table.get(), &entry, line.data(), static_cast<int>(line.size())) != nullptr) {
    if (real == entry.mnt_dir) top = {real, entry.mnt_fsname, entry.mnt_type};
  }
  return top;
}

}  // namespace nandbed
