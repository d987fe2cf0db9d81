#pragma once

#include "device/control/export.h"

// UBIFS and JFFS2 on a raw chip, in one step. These need root, and throw Error.
namespace nandbed::mtd {

struct FlashOptions {
  std::string mkfs;     // "ubifs" or "jffs2", to make if the chip is blank
  std::string options;  // for mount -o
  std::optional<std::string> volume;
};

// Whether the options, or what the image holds, call for a flash filesystem and not for a disk.
[[nodiscard]] bool IsForFlash(const std::filesystem::path& image, const FlashOptions& options);

// If a step fails, undoes the others. Returns the volume that it chose, in words, if there was a
// choice.
std::string MountFilesystem(const ExportOptions& served, const std::filesystem::path& folder,
                            const FlashOptions& options);

// Undoes all of that. Returns false, doing nothing, if the folder is not on one of our MTD devices.
[[nodiscard]] bool Unmount(const std::filesystem::path& folder);

}  // namespace nandbed::mtd
