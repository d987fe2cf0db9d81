#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "device/control/export.h"

namespace nandbed::fuse {

struct FilesystemOptions {
  std::string mkfs;     // a filesystem to make if the disk is blank
  std::string options;  // for mount -o
  std::optional<std::uint32_t> partition;
};

// Mounts the filesystem on the image's disk, through FUSE and a loop device. Needs root. If a
// step fails, undoes the others and throws Error. Returns the partition that it chose, in words, if
// any.
//
// The FUSE mount is detached as soon as the loop device holds its file, and the loop device
// clears itself. So the filesystem is the only mount, and when it goes, everything goes.
std::string MountFilesystem(const ExportOptions& served, const std::filesystem::path& folder,
                            const FilesystemOptions& options);

}  // namespace nandbed::fuse
