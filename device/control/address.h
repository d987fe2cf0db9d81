#pragma once

#include <filesystem>
#include <string>

#include "os/file.h"

namespace nandbed {

// Where a served image's control socket is: beside the image, as IMAGE.ctl, or as
// .nandbed-INODE.ctl if the image's own name is too long for a socket's.
class ControlAddress {
 public:
  // Throws InputError if there is no such image.
  explicit ControlAddress(const std::filesystem::path& image);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  // The same place by way of this process's descriptor for the folder. It fits a socket address
  // however deep the folder is, and outlasts a change of directory.
  [[nodiscard]] std::string ShortPath() const;

 private:
  std::filesystem::path path_;
  File folder_;
};

}  // namespace nandbed
