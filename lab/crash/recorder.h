#pragma once

#include "lab/crash/recording.h"
#include "lab/crash/shell.h"

namespace nandbed::lab {

struct Recorded {
  std::filesystem::path capture;
  RecordingNotes notes;
  std::vector<std::string> warnings;
  std::string filesystem;
  std::chrono::duration<double> time{};
  std::optional<std::uint64_t> program_bytes;  // that it passed to write calls
  bool left_processes = false;
  // Only if it is measured.
  std::uint64_t late_bytes = 0;  // about as many as the sync after it has written
  std::int64_t grown_bytes = 0;  // of the space in use
  std::uint64_t free_bytes = 0;
  std::vector<Range> journal;
};

// Prepares a copy of the image in `folder`, and runs the workload on it. Throws Error if a command
// fails, or Interrupted.
Recorded RecordWorkload(const CrashOptions& options, const std::filesystem::path& folder,
                        Shell& shell);

}  // namespace nandbed::lab
