#pragma once

#include <functional>
#include <vector>

#include "lab/crash/options.h"

namespace nandbed::lab {

struct CrashPoint {
  std::uint64_t operation = 0;  // the program or erase, from the workload's start
  std::vector<std::string> marks;
  std::string cut;      // what it tore and lost, in words
  std::string failure;  // empty if it passed
  std::string output;
  std::filesystem::path kept_image;
  std::string reproduce;
  double seconds = 0;
};

struct CrashResults {
  std::uint64_t operations = 0;  // of the uncut run
  std::uint64_t commits = 0;     // of the journal, that were added to it
  std::vector<std::string> warnings;
  std::optional<std::uint32_t> partition;
  std::vector<CrashPoint> points;   // by operation
  std::filesystem::path recording;  // if any failed
  bool interrupted = false;
};

// One thread at a time calls these.
struct CrashListener {
  std::function<void(const std::string&)> note;
  std::function<void(const CrashPoint&, std::size_t total)> tried;
};

// Records the workload on a copy of the image, replays that up to each cut, and verifies what
// recovery makes of it. Throws Error if the commands fail with no cut at all.
CrashResults CrashTest(CrashOptions options, const CrashListener& listener);

}  // namespace nandbed::lab
