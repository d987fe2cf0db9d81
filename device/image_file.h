#pragma once

#include <filesystem>

#include "config/error.h"
#include "core/image/image.h"
#include "ftl/table.h"
#include "os/file.h"

namespace nandbed {

enum class Access {
  kInspect,   // changes nothing, and shares the image with other inspectors
  kMaintain,  // changes the image from outside, leaving the chip and its disk at rest
  kReadOnly,  // serves it, changing nothing
  kReadWrite,
};

constexpr bool Changes(Access access) {
  return access == Access::kMaintain || access == Access::kReadWrite;
}
constexpr bool Serves(Access access) {
  return access == Access::kReadOnly || access == Access::kReadWrite;
}

// Another process has the image.
class InUseError : public InputError {
 public:
  using InputError::InputError;
};

// Opens and locks an image's file. Waits for inspectors, which soon finish, and for up to
// `patience` for a server, which may be on its way out. Throws InputError.
File OpenImageFile(const std::filesystem::path& path, Access access,
                   std::chrono::milliseconds patience = std::chrono::milliseconds(500));

// The image's row in the table of FTLs, or null if it has no FTL. Throws InputError, naming the
// file, for one that this version does not know.
const FtlType* RequireKnownFtl(const Image& image);

// Whether there is a file at `path` that starts as an image does.
bool IsImage(const std::filesystem::path& path);

// Lets inspectors in, and makes others wait as they do for an inspector.
void ShareImageFile(const File& file);

// Also frees the image from a parent process that shares the descriptor.
void UnlockImageFile(const File& file);

}  // namespace nandbed
