#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace nandbed::fuse {

// Our FUSE mounts have the type "fuse.nandbed", and the image's path as their source.
inline constexpr std::string_view kSubtype = "nandbed";

// Our loop devices are labelled with this and their server's fingerprint.
inline constexpr std::string_view kLabelPrefix = "nandbed:";

struct MountEntry {
  std::filesystem::path folder;
  std::string source;
  std::string type;
};

// What is mounted on top at `folder`. Works when that filesystem's server has died.
std::optional<MountEntry> FindMount(const std::filesystem::path& folder);

}  // namespace nandbed::fuse
