#pragma once

#include "device/dumps/dump.h"
#include "os/file.h"

namespace nandbed {

// What `load` reads, and how.
struct LoadInput {
  // Unless it is a pipe.
  [[nodiscard]] std::optional<std::uint64_t> size() const;
  // Fills as much of `bytes` as there is.
  std::size_t Read(MutableBytes bytes);

  File file;
  DumpOptions options;
  ByteBuffer peeked;  // which comes before the rest of the file
  bool may_be_short = false;
};

// A whole UBI, UBIFS or JFFS2 image is written as nandwrite -p would write it. Throws InputError.
LoadInput OpenForLoading(const std::filesystem::path& path, const Profile& profile,
                         const DumpOptions& options);

}  // namespace nandbed
