#pragma once

#include "lab/crash/recording.h"
#include "lab/crash/shell.h"

namespace nandbed::lab {

struct Recorded {
  std::filesystem::path capture;
  RecordingNotes notes;
  std::vector<std::string> warnings;
};

// Prepares a copy of the image in `folder`, and runs the workload on it. Throws Error if a command
// fails, or Interrupted.
Recorded RecordWorkload(const CrashOptions& options, const std::filesystem::path& folder,
                        Shell& shell);

}  // namespace nandbed::lab
