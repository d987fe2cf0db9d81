#pragma once

#include <string>

#include "cli/command.h"

namespace nandbed::cli {

// For a command that destroys what an image holds. Like mkfs.ext4, it asks only on a terminal.
class OverwriteGuard {
 public:
  enum class Scope {
    kDisk,  // a filesystem or a partition table on the disk
    kChip,  // those, or any data on a chip without an FTL
  };

  void Declare(Arguments& arguments) {
    arguments.Flag("--force", "Do not ask before overwriting a filesystem", force_);
  }

  // Throws InputError unless the user agrees, or there is no need to ask.
  void Ask(const std::string& image, Scope scope = Scope::kDisk) const;

 private:
  bool force_ = false;
};

}  // namespace nandbed::cli
