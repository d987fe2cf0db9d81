#include "cli/command.h"
#include "fuse/unmount.h"
#include "mtd/filesystem.h"
#include "mtd/server.h"

namespace nandbed::cli {
namespace {

class UmountCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"umount", "Undo mount, fuse or mtd, and wait until the image is released",
            "sudo nandbed umount /mnt"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("DIR", "Where it is mounted, or its /dev/mtdN", Into(folder_));
  }

  Exit Run() override {
    if (mtd::IsDevice(folder_)) {
      mtd::Remove(folder_);
    } else if (!mtd::Unmount(folder_)) {
      fuse::Unmount(folder_);
    }
    return Exit::kDone;
  }

 private:
  std::string folder_;
};

}  // namespace

std::unique_ptr<Command> MakeUmount() { return std::make_unique<UmountCommand>(); }

}  // namespace nandbed::cli
