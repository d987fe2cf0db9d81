#include "cli/export_arguments.h"
#include "fuse/server.h"

namespace nandbed::cli {
namespace {

class FuseCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"fuse", "Show the disk, the raw chip and its counters as files; needs no root",
            "mkdir files; nandbed fuse flash.img files && mkfs.ext4 files/disk && nandbed umount "
            "files"};
  }

  void Declare(Arguments& arguments) override {
    DeclareExport(arguments, options_);
    arguments.Required("DIR", "Where disk, raw and info.json appear", Into(folder_));
    arguments.Flag("-f,--foreground", "Stay in the foreground until unmounted", foreground_);
  }

  Exit Run() override {
    if (foreground_) {
      fuse::Serve(options_, folder_, [] {});
    } else {
      fuse::ServeInBackground(options_, folder_);
    }
    return Exit::kDone;
  }

 private:
  ExportOptions options_;
  std::string folder_;
  bool foreground_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeFuse() { return std::make_unique<FuseCommand>(); }

}  // namespace nandbed::cli
