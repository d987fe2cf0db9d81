#pragma once

#include <filesystem>

namespace nandbed::fuse {

// Undoes a mount of ours, of either kind, and waits until its server has released the image.
// Throws Error, also if the server's last flush fails.
void Unmount(const std::filesystem::path& folder);

// Takes away any mounts of ours at `folder` whose servers have died.
void ClearDeadMounts(const std::filesystem::path& folder);

}  // namespace nandbed::fuse
