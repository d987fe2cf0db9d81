#include "cli/command.h"
#include "cli/dump_arguments.h"
#include "cli/overwrite_guard.h"
#include "device/dumps/probe.h"

namespace nandbed::cli {
namespace {

class LoadCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"load", "Replace the chip's contents with a dump", "nandbed load card.img card.bin"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("IMAGE", "An image of the same part", Into(image_));
    arguments.Required("FILE", "A dump, or a UBI, UBIFS or JFFS2 image; - is standard input",
                       Into(file_));
    DeclareDump(arguments, options_);
    arguments.Flag("--pad", "Take a file that is too short, and leave the rest erased",
                   options_.pad);
    DeclareRescue(arguments, options_);
    guard_.Declare(arguments);
  }

  Exit Run() override {
    guard_.Ask(image_, OverwriteGuard::Scope::kChip);
    Progress progress;
    ShowThrough(progress, "loading", options_);
    if (Load(image_, file_, options_) == FtlKind::kNone && ProbeChip(image_).filesystem.empty())
      options_.say("loaded; the dump has no FTL that nandbed knows, so the image has no disk");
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
