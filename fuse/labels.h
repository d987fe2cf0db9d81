#pragma once

#include <string_view>

// How our mounts can be told from others.
namespace nandbed::fuse {

// Our FUSE mounts have the type "fuse.nandbed", and the image's path as their source.
inline constexpr std::string_view kSubtype = "nandbed";

// Our loop devices are labelled with this and their server's fingerprint.
inline constexpr std::string_view kLabelPrefix = "nandbed:";

}  // namespace nandbed::fuse
