#include <fmt/format.h>

#include <cstdio>

#include "cli/dump_arguments.h"
#include "cli/overwrite_guard.h"
#include "mtd/server.h"
#include "os/background.h"

namespace nandbed::cli {
namespace {

void PrintPath(const std::string& path) {
  fmt::print("{}\n", path);
  std::fflush(stdout);
}

class MtdCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"mtd", "Make the chip a /dev/mtdN, for UBI, UBIFS and JFFS2; needs our kernel module",
            "sudo nandbed mtd flash.img"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("IMAGE", "The chip, best created with --ftl none", Into(options_.image));
    arguments.Flag("-r,--read-only", "Refuse writes, and leave the image's file untouched",
                   options_.read_only);
    arguments.Flag("--realtime", "Take as long as the chip would", options_.device.realtime);
    arguments.Option("--log", "FILE", "Add a JSON line for each flash operation",
                     Into(options_.device.log));
    DeclareEcc(arguments, ecc_);
    arguments.Flag("-f,--foreground", "Stay in the foreground until removed", foreground_);
    guard_.Declare(arguments);
  }

  Exit Run() override {
    if (!options_.read_only) guard_.Ask(options_.image);
    if (foreground_) {
      mtd::Serve(options_, ecc_, PrintPath);
    } else {
      PrintPath(
          InBackground([&](const Started& started) { mtd::Serve(options_, ecc_, started); }).news);
    }
    return Exit::kDone;
  }

 private:
  ExportOptions options_;
  std::optional<EccScheme> ecc_;
  OverwriteGuard guard_;
  bool foreground_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeMtd() { return std::make_unique<MtdCommand>(); }

}  // namespace nandbed::cli
