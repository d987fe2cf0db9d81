#pragma once

#include <filesystem>

#include "os/file.h"

namespace nandbed {

// Notices whether other processes change anything in a filesystem. It needs root.
class ChangeWatch {
 public:
  explicit ChangeWatch(const std::filesystem::path& folder);

  // False too if the kernel cannot tell. It may be asked only once.
  [[nodiscard]] bool SawNoChange() const;

 private:
  File events_;
};

}  // namespace nandbed
