#include "fuse/unmount.h"

#include <fmt/format.h>
#include <sys/mount.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "device/control/client.h"
#include "device/control/farewell.h"
#include "fuse/labels.h"
#include "fuse/loop_device.h"
#include "os/fingerprint.h"
#include "os/mount_table.h"
#include "os/process.h"

namespace nandbed::fuse {
namespace {

namespace fs = std::filesystem;

// The fingerprint of the server behind a mount of ours; empty if it has gone.
std::string ServerBehind(const MountEntry& mount, const fs::path& folder) {
  if (mount.type == fmt::format("fuse.{}", kSubtype)) {
    const std::optional<pid_t> server = ServerOf(mount.source);
    return server ? Fingerprint(*server) : "";
  }
  const std::optional<std::string> label = LoopLabel(mount.source);
  if (!label || !label->starts_with(kLabelPrefix)) {
    throw InputError(
        fmt::format("{}: not mounted by nandbed, but from {}", folder.string(), mount.source));
  }
  return label->substr(kLabelPrefix.size());
}

void TakeAway(const MountEntry& mount, const fs::path& folder, bool even_if_busy) {
  if (geteuid() != 0) {
    const Finished tool = Run({"fusermount3", even_if_busy ? "-uz" : "-u", "--", mount.folder});
    if (!tool.succeeded) throw Error(tool.output);
  } else if (umount2(mount.folder.c_str(), even_if_busy ? MNT_DETACH : 0) != 0) {
    throw Error(fmt::format("{}: cannot unmount: {}", folder.string(), ErrnoText()));
  }
}

bool IsDead(const MountEntry& mount) {
  if (mount.type == fmt::format("fuse.{}", kSubtype)) {
    struct statfs ignored {};
    return statfs(mount.folder.c_str(), &ignored) != 0 && errno == ENOTCONN;
  }
  const std::optional<std::string> label = LoopLabel(mount.source);
  return label && label->starts_with(kLabelPrefix) &&
         !IsRunning(label->substr(kLabelPrefix.size()));
}

std::optional<MountEntry> FindDeadMount(const fs::path& folder) {
  try {
    std::optional<MountEntry> mount = FindMount(folder);
    return mount && IsDead(*mount) ? mount : std::nullopt;
  } catch (const Error&) {  // there is no such folder, or it holds another user's loop device
    return std::nullopt;
  }
}

}  // namespace

void Unmount(const fs::path& folder) {
  const std::optional<MountEntry> mount = FindMount(folder);
  if (!mount) throw InputError(folder.string() + ": nothing is mounted here");
  const std::string server = ServerBehind(*mount, folder);
  const FarewellListener farewell(server);
  TakeAway(*mount, folder, false);
  if (!AwaitExit(server)) {
    throw Error(folder.string() + ": unmounted, but something else still has its disk open");
  }
  farewell.RequireCleanStop(folder, ProcessOf(server));
}

void ClearDeadMounts(const fs::path& folder) {
  while (const std::optional<MountEntry> mount = FindDeadMount(folder)) {
    TakeAway(*mount, folder, true);
    fmt::print(stderr, "nandbed: {}: removed the mount that a dead server left\n",
               Printable(folder.string()));
  }
}

}  // namespace nandbed::fuse
