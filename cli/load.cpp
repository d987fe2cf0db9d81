#include <fmt/format.h>

#include "cli/command.h"
#include "cli/dump_arguments.h"
#include "cli/overwrite_guard.h"
#include "cli/progress.h"

namespace nandbed::cli {
namespace {

class LoadCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"load", "Replace the chip's contents with a dump", "nandbed load card.img card.bin"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("IMAGE", "An image of the same part", Into(image_));
    arguments.Required("FILE", "The dump, or - for standard input", Into(file_));
    DeclareDump(arguments, options_);
    guard_.Declare(arguments);
  }

  Exit Run() override {
    guard_.Ask(image_, OverwriteGuard::Scope::kChip);
    Progress progress;
    options_.progress = [&](double share) { progress.ShowShare("loading", share); };
    const FtlKind ftl = Load(image_, file_, options_);
    progress.Clear();
    if (ftl == FtlKind::kNone)
      fmt::print(
          stderr,
          "nandbed: loaded; the dump has no FTL that nandbed knows, so the image has no disk\n");
    return Exit::kDone;
  }

 private:
  std::string image_;
  std::string file_;
  DumpOptions options_;
  OverwriteGuard guard_;
};

}  // namespace

std::unique_ptr<Command> MakeLoad() { return std::make_unique<LoadCommand>(); }

}  // namespace nandbed::cli
