#pragma once

#include "lab/crash/crash_test.h"
#include "lab/crash/replayer.h"
#include "lab/crash/shell.h"

namespace nandbed::lab {

// Recovers the chips that cuts have left, one at a time in a folder of its own, and checks them.
class Checker {
 public:
  Checker(const CrashOptions& options, StopSignals& signals, std::filesystem::path folder);

  // Fills in the point's failure and output. `device` is only copied. Throws Interrupted, or Error
  // for trouble that says nothing of the disk.
  void Check(Device& device, CrashPoint& point);

  // Of the last mount: its filesystem, and which partition that is in, in words.
  [[nodiscard]] const std::string& type() const { return type_; }
  [[nodiscard]] const std::string& choice() const { return choice_; }

 private:
  [[nodiscard]] Words VariablesFor(const CrashPoint& point) const;

  const CrashOptions& options_;
  StopSignals& signals_;
  std::filesystem::path folder_;
  Shell shell_;
  std::string type_;
  std::string choice_;
};

}  // namespace nandbed::lab
