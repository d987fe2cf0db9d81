#pragma once

#include <string_view>

// How our mounts can be told from others.
namespace nandbed::fuse {

// Our FUSE mounts have the type "fuse.nandbed", and the image's path as their source.
inline constexpr std::string_view kSubtype = "nandbed";

// Any name that starts so is the disk too. mkfs.btrfs takes two loop devices for one if their files
// have the same name.
inline constexpr std::string_view kDiskAliasPrefix = ".disk-";

// Our loop devices are labelled with this and their server's fingerprint.
inline constexpr std::string_view kLabelPrefix = "nandbed:";

}  // namespace nandbed::fuse
