#pragma once

#include <functional>
#include <optional>

#include "device/dumps/fields.h"
#include "device/dumps/payload.h"

namespace nandbed::ubifs {

inline constexpr std::string_view kMagic = "\x31\x18\x10\x06";

struct Superblock {
  std::uint32_t page_bytes = 0;
  std::uint32_t leb_bytes = 0;  // of a logical erase block
  std::uint32_t lebs = 0;
};

// At the start of a volume.
std::optional<Superblock> ReadSuperblock(Bytes start);

// Follows the index, given each logical block. Returns the first damage in words, if any.
std::string Check(const std::function<Bytes(std::uint64_t)>& leb, std::uint64_t volume_bytes);

// The first of what mkfs.ubifs makes, in `range`.
std::optional<Payload> FindBare(Bytes data, Range range);

}  // namespace nandbed::ubifs
