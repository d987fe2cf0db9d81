#pragma once

#include <filesystem>
#include <optional>

#include "device/image_file.h"
#include "os/draft_name.h"

namespace nandbed {

// A file that takes its name only once it is whole. Failures throw InputError.
class NewFile {
 public:
  // Refuses a `path` that exists, unless `replace` is set and no process is serving it.
  NewFile(const std::filesystem::path& path, bool replace);

  [[nodiscard]] const File& file() const { return file_; }

  // The file that Publish will replace, open for reading, if there is one.
  [[nodiscard]] const File& replaced() const { return replaced_; }

  // Puts the contents and the name on the host's disk.
  void Publish();

 private:
  [[nodiscard]] int Create();

  std::filesystem::path path_;
  std::optional<DraftName> draft_;  // none while the file has no name at all
  File replaced_;                   // held locked, so that nobody starts serving it meanwhile
  File file_;
};

// For a report or a table, which replaces an earlier one but never an image. Throws InputError.
void RequireTextTarget(const std::filesystem::path& path);
void SaveText(const std::filesystem::path& path, std::string_view text);

}  // namespace nandbed
