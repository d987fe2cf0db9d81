#pragma once

#include <optional>

#include "device/dumps/fields.h"
#include "ftl/ftl.h"

namespace nandbed {

struct DiskImage {
  std::string type;         // of its filesystem, or "partitioned"
  std::uint64_t bytes = 0;  // that it says it has
  bool packed = false;      // it is read-only, and has no unused room
};

// Where each squashfs in `data` lies.
std::vector<Range> FindSquashfs(Bytes data);

// By its first 68 KiB.
std::optional<DiskImage> RecogniseDisk(Bytes start);
inline constexpr std::size_t kDiskSignatureBytes = std::size_t{68} * 1024;

}  // namespace nandbed
