#pragma once

#include "lab/crash/committer.h"
#include "os/process.h"

namespace nandbed::lab {

// Thrown when a signal says to stop.
struct Interrupted {};

inline constexpr std::string_view kWorkloadRole = "the workload";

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
  // That the last one passed to write calls, apart from its output. Nothing if the kernel does not
  // count.
  [[nodiscard]] std::optional<std::uint64_t> written_bytes() const { return written_bytes_; }
  // Whether the workload did, if that was the last one.
  [[nodiscard]] bool left_processes() const { return left_processes_; }
  // For a committer, which otherwise goes by the clock.
  [[nodiscard]] bool held_calls() const { return held_calls_; }
  void StopHoldingCalls() { may_hold_calls_ = false; }

 private:
  StopSignals& signals_;
  Duration timeout_;
  std::filesystem::path output_;
  std::optional<std::uint64_t> written_bytes_;
  bool may_hold_calls_ = true;
  bool left_processes_ = false;
  bool held_calls_ = false;
};

inline Words InShell(const std::string& command) { return {"/bin/sh", "-c", command}; }

}  // namespace nandbed::lab
