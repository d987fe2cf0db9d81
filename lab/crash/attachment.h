#pragma once

#include <optional>

#include "lab/crash/options.h"
#include "os/process.h"

namespace nandbed::lab {

// An image that is mounted or served, in the image's own folder, for as long as this lives.
class Attachment {
 public:
  // Throws Error.
  Attachment(const CrashOptions& options, const std::filesystem::path& image,
             const std::string& mkfs = "");
  Attachment(const Attachment&) = delete;
  Attachment& operator=(const Attachment&) = delete;
  ~Attachment();

  [[nodiscard]] const std::filesystem::path& place() const { return place_; }
  // Which partition was mounted, in words; empty if the whole disk was.
  [[nodiscard]] const std::string& choice() const { return choice_; }
  [[nodiscard]] Words variables() const;

  // Takes the filesystem away, though its disk stays while that is open. Throws Error if the folder
  // stays busy.
  void Unmount();

 private:
  void Serve(Words words, const std::filesystem::path& image);

  std::filesystem::path place_;
  std::string choice_;
  std::optional<Child> nbd_server_;
  std::string mount_server_;  // its fingerprint
  bool mounted_ = false;
};

}  // namespace nandbed::lab
