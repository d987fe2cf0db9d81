#pragma once

#include <filesystem>

namespace nandbed {

// A hidden name in a folder, for a file that is not yet whole. Whatever has that name is removed
// with this object, or by a stop signal that would end the process first.
class DraftName {
 public:
  explicit DraftName(const std::filesystem::path& folder);
  DraftName(const DraftName&) = delete;
  DraftName& operator=(const DraftName&) = delete;
  ~DraftName();

  [[nodiscard]] const char* path() const { return path_.c_str(); }

 private:
  std::filesystem::path path_;
};

}  // namespace nandbed
