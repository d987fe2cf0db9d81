#include "fuse/mount.h"

#include <fmt/format.h>
#include <unistd.h>

#include "cli/export_arguments.h"
#include "mtd/filesystem.h"

namespace nandbed::cli {
namespace {

class MountCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"mount", "Mount the filesystem on the disk, or UBIFS or JFFS2 on the chip; needs root",
            "sudo nandbed mount flash.img /mnt --mkfs ext4"};
  }

  void Declare(Arguments& arguments) override {
    DeclareExport(arguments, served_);
    arguments.Required("DIR", "Where to mount it", Into(folder_));
    arguments.Option("--mkfs", "TYPE",
                     "Make this filesystem first, if the disk or the chip is blank",
                     Into(options_.mkfs, Lower));
    arguments.Option("-o,--options", "LIST", "The filesystem's mount options, such as discard",
                     Into(options_.options));
    DeclarePartition(arguments, options_.partition);
    arguments.Option("--volume", "NAME", "Which UBI volume (default: rootfs, or else the first)",
                     Into(volume_));
  }

  Exit Run() override {
    const mtd::FlashOptions flash{options_.mkfs, options_.options, volume_};
    const bool raw = geteuid() == 0 && mtd::IsForFlash(served_.image, flash);
    if (raw && options_.partition) throw InputError("--partition is for a disk; UBI has --volume");
    const std::string choice = raw ? mtd::MountFilesystem(served_, folder_, flash)
                                   : fuse::MountFilesystem(served_, folder_, options_);
    if (!choice.empty()) fmt::print(stderr, "nandbed: mounted {}\n", Printable(choice));
    return Exit::kDone;
  }

 private:
  ExportOptions served_;
  fuse::FilesystemOptions options_;
  std::optional<std::string> volume_;
  std::string folder_;
};

}  // namespace

std::unique_ptr<Command> MakeMount() { return std::make_unique<MountCommand>(); }

}  // namespace nandbed::cli
