#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace nandbed {

struct MountEntry {
  std::filesystem::path folder;
  std::string source;
  std::string type;
};

// What is mounted on top at `folder`. Works when that filesystem's server has died.
std::optional<MountEntry> FindMount(const std::filesystem::path& folder);

}  // namespace nandbed
