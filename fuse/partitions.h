#pragma once

#include <optional>
#include <string>

#include "ftl/ftl.h"
#include "os/file.h"

namespace nandbed::fuse {

struct Volume {
  Range range;
  std::string choice;  // in words, if it is a partition
};

// The partition of that number in the disk's MBR or GPT. With no number it is the first, or the
// whole disk if that has no table. Throws InputError.
Volume FindVolume(const File& disk, std::optional<std::uint32_t> number);

}  // namespace nandbed::fuse
