#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "config/fault.h"
#include "config/types.h"

namespace nandbed::lab {

// By default there is one for each landmark, within these limits.
inline constexpr std::uint64_t kFewestPoints = 20;
inline constexpr std::uint64_t kMostPoints = 60;
inline constexpr std::uint64_t kAllPoints = ~std::uint64_t{0};
inline constexpr std::uint64_t kDefaultCacheBytes = std::uint64_t{16} << 20;

// What a recording keeps of the options, so that a replay needs none of them again.
struct CutSettings {
  bool nbd = false;  // an NBD address in place of a mounted folder
  std::optional<std::string> mount_options;
  std::optional<std::uint32_t> partition;
  std::optional<std::uint64_t> write_cache_bytes;
  std::optional<TearMode> tear;  // in place of the image's
  std::optional<std::uint64_t> points;
  std::optional<std::uint64_t> only_point;
};

struct CrashOptions {
  std::filesystem::path image;
  std::filesystem::path replay;  // a recording, in place of the image and the workload
  // Shell commands. docs/reference/crashtest.md has the variables that they see.
  std::string setup;
  std::string workload;
  std::string verify;  // or else the filesystem's fsck
  std::string mkfs;
  CutSettings settings;
  bool no_commits = false;
  bool to_measure = false;  // what the workload writes, so its data is synced and nothing is added
  unsigned jobs = 1;
  Duration timeout = std::chrono::minutes(1);
  std::filesystem::path keep_in = ".";
  // The nandbed command, through which the exports are run, and how the user would spell it.
  std::filesystem::path program;
  std::string program_name = "nandbed";
};

}  // namespace nandbed::lab
