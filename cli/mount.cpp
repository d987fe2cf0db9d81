#include "fuse/mount.h"

#include <fmt/format.h>

#include "cli/export_arguments.h"

namespace nandbed::cli {
namespace {

class MountCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"mount", "Mount the filesystem on the disk; needs root",
            "sudo nandbed mount flash.img /mnt --mkfs ext4"};
  }

  void Declare(Arguments& arguments) override {
    DeclareExport(arguments, served_);
    arguments.Required("DIR", "Where to mount it", Into(folder_));
    arguments.Option("--mkfs", "TYPE", "Make this filesystem first, if the disk is blank",
                     Into(options_.mkfs, Lower));
    arguments.Option("-o,--options", "LIST", "The filesystem's mount options, such as discard",
                     Into(options_.options));
    DeclarePartition(arguments, options_.partition);
  }

  Exit Run() override {
    const std::string choice = fuse::MountFilesystem(served_, folder_, options_);
    if (!choice.empty()) fmt::print(stderr, "nandbed: mounted {}\n", choice);
    return Exit::kDone;
  }

 private:
  ExportOptions served_;
  fuse::FilesystemOptions options_;
  std::string folder_;
};

}  // namespace

std::unique_ptr<Command> MakeMount() { return std::make_unique<MountCommand>(); }

}  // namespace nandbed::cli
