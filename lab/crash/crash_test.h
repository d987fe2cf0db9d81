#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "os/process.h"

namespace nandbed::lab {

struct CrashOptions {
  std::filesystem::path image;
  // Shell commands. docs/reference/crashtest.md has the variables that they see.
  std::string setup;
  std::string workload;
  std::string verify;
  bool nbd = false;  // an NBD address in place of a mounted folder
  std::string mkfs;
  std::string mount_options;
  std::uint64_t write_cache_bytes = 0;
  Duration timeout = std::chrono::minutes(1);
  std::optional<std::uint64_t> points = 20;  // spread evenly; nothing means all
  std::optional<std::uint64_t> only_point;
  std::filesystem::path keep_in = ".";
  // The nandbed command, through which the exports are run, and how the user would spell it.
  std::filesystem::path program;
  std::string program_name = "nandbed";
};

struct CrashPoint {
  std::uint64_t operation = 0;  // the program or erase, from the workload's start
  bool reached = true;          // this time the workload may have ended sooner
  std::vector<std::string> marks;
  std::string failure;  // empty if it passed
  std::string output;
  std::filesystem::path kept_image;
  std::string reproduce;
  double seconds = 0;
};

struct CrashResults {
  std::uint64_t operations = 0;  // of the uncut run
  std::vector<CrashPoint> points;
  bool interrupted = false;
};

// Runs the workload on a copy of the image, once whole and once for each cut, and verifies what
// recovery makes of it. Calls `tried` after each cut, with how many there will be. Throws
// Error if the commands fail with no cut at all.
CrashResults CrashTest(const CrashOptions& options,
                       const std::function<void(const CrashPoint&, std::size_t total)>& tried);

std::string ToJunit(const CrashResults& results);

}  // namespace nandbed::lab
