#include "cli/command.h"
#include "fuse/mount.h"

namespace nandbed::cli {
namespace {

class UmountCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"umount", "Undo mount or fuse, and wait until the image is released",
            "sudo nandbed umount /mnt"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("DIR", "Where it is mounted", Into(folder_));
  }

  Exit Run() override {
    fuse::Unmount(folder_);
    return Exit::kDone;
  }

 private:
  std::string folder_;
};

}  // namespace

std::unique_ptr<Command> MakeUmount() { return std::make_unique<UmountCommand>(); }

}  // namespace nandbed::cli
