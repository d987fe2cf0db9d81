#pragma once

#include "lab/crash/committer.h"
#include "os/process.h"

namespace nandbed::lab {

// Thrown when a signal says to stop.
struct Interrupted {};

// Runs the user's commands, one at a time, and then kills whatever they have left running.
class Shell {
 public:
  Shell(StopSignals& signals, Duration timeout, std::filesystem::path output)
      : signals_(signals), timeout_(timeout), output_(std::move(output)) {}

  // Returns what went wrong with `role`, if anything. Throws Interrupted.
  std::string Run(std::string_view role, const Words& words, const Words& variables,
                  Committer* committer = nullptr);

  // The end of what the last one printed.
  [[nodiscard]] std::string Output() const;
  // Whether a committer has had to go by the clock.
  [[nodiscard]] bool lacked_a_trap() const { return lacked_a_trap_; }

 private:
  StopSignals& signals_;
  Duration timeout_;
  std::filesystem::path output_;
  bool lacked_a_trap_ = false;
};

inline Words InShell(const std::string& command) { return {"/bin/sh", "-c", command}; }

}  // namespace nandbed::lab
