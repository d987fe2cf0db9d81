#include "lab/report/report.h"
#include <fmt/format.h>

#include "cli/command.h"
#include "cli/plugin_arguments.h"
#include "config/text.h"
#include "device/new_file.h"

namespace nandbed::cli {
namespace {

class ReportCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"report", "Draw images or results as one HTML page",
            "nandbed report greedy.json fifo.json -o report.html"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Any("IMAGE|RESULTS",
                  "Images, JSON or CSV from endure, replay, lifetime or sweep, or a sweep's folder",
                  inputs_);
    arguments.Option("-o,--output", "FILE.html", "The page to write (default: standard output)",
                     Into(output_));
    DeclareFtlPlugin(arguments);
  }

  Exit Run() override {
    if (inputs_.empty()) throw InputError("give an image or a file of results");
    std::vector<lab::Results> runs;
    for (const std::string& input : inputs_) {
      if (std::error_code ignored; std::filesystem::equivalent(input, output_, ignored))
        throw InputError(output_ + ": is one of the inputs");
      std::vector<std::string> notes;
      for (lab::Results& run : lab::ReadResults(input, notes)) {
        const std::string file = std::filesystem::path(input).filename();
        if (inputs_.size() > 1 && !run.group.empty()) run.group.insert(0, file + ": ");
        if (inputs_.size() > 1 && run.name != file) run.name.insert(0, file + ": ");
        runs.push_back(std::move(run));
      }
      for (const std::string& note : notes) fmt::print(stderr, "nandbed: {}\n", Printable(note));
    }
    const std::string page = lab::RenderReport(runs);
    if (output_ == "-") {
      std::fputs(page.c_str(), stdout);
    } else {
      SaveText(output_, page);
    }
    return Exit::kDone;
  }

 private:
  std::vector<std::string> inputs_;
  std::string output_ = "-";
};

}  // namespace

std::unique_ptr<Command> MakeReport() { return std::make_unique<ReportCommand>(); }

}  // namespace nandbed::cli
