#include "cli/command.h"
#include "cli/dump_arguments.h"

namespace nandbed::cli {
namespace {

class DumpCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"dump", "Write out the raw pages", "nandbed dump flash.img - | gzip > flash.bin.gz"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("IMAGE", "An image that is not being served; dump a snapshot of one that is",
                       Into(image_));
    arguments.Required("FILE", "The dump to make, or - for standard output", Into(file_));
    DeclareDump(arguments, options_);
    arguments.Flag("--force", "Replace an existing file", force_);
  }

  Exit Run() override {
    Progress progress;
    ShowThrough(progress, "dumping", options_);
    const std::vector<PageId> failed = Dump(image_, file_, options_, force_);
    if (failed.empty()) return Exit::kDone;
    options_.say(fmt::format("{}: written, but these pages could not be corrected: {}", file_,
                             ListPages(failed)));
    return Exit::kFailure;
  }

 private:
  std::string image_;
  std::string file_;
  DumpOptions options_;
  bool force_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeDump() { return std::make_unique<DumpCommand>(); }

}  // namespace nandbed::cli
