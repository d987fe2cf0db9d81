#pragma once

#include "cli/command.h"
#include "cli/overwrite_guard.h"
#include "cli/progress.h"
#include "lab/wear/meter.h"
#include "os/stop_signals.h"

namespace nandbed::cli {

void PrintLife(const lab::Json& life);
void PrintWarnings(const lab::Json& results);

// What `endure` and `replay` share: options, progress, Ctrl-C, and printing the results.
class LabRun {
 public:
  void Declare(Arguments& arguments);

  [[nodiscard]] const std::string& image() const { return image_; }
  [[nodiscard]] const std::string& csv() const { return csv_; }
  [[nodiscard]] lab::RunOptions& options() { return options_; }

  // Opens the image, gives it to `run`, and prints what that returns.
  Exit Perform(const std::function<lab::Json(Device&)>& run);

 private:
  std::string image_;
  std::string csv_;
  bool json_ = false;
  OverwriteGuard guard_;
  Progress progress_;
  std::optional<StopSignals> signals_;
  lab::RunOptions options_{.keep_going = [this](const auto& describe) {
    progress_.Show(describe);
    return !signals_->Pending();
  }};
};

}  // namespace nandbed::cli
