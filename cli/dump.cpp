#include "cli/command.h"
#include "cli/dump_arguments.h"
#include "cli/progress.h"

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
    options_.progress = [&](double share) { progress.ShowShare("dumping", share); };
    Dump(image_, file_, options_, force_);
    return Exit::kDone;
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
