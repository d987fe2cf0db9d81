#pragma once

#include <cstdlib>
#include <filesystem>
#include <string>

#include "config/error.h"

namespace nandbed {

// A private folder, removed with its contents at the end of its life. Throws InputError.
class ScratchFolder {
 public:
  explicit ScratchFolder(
      const std::filesystem::path& parent = std::filesystem::temp_directory_path()) {
    std::string name = std::filesystem::absolute(parent) / "nandbed-XXXXXX";
    if (mkdtemp(name.data()) == nullptr) {
      throw InputError(parent.string() + ": cannot make a folder here: " + ErrnoText());
    }
    path_ = name;
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace nandbed
