#pragma once

#include <optional>

#include "device/dumps/fields.h"
#include "device/dumps/payload.h"

// JFFS2 is a run of nodes, none of which crosses the end of a block.
namespace nandbed::jffs2 {

// The first whose header is sound, of either byte order.
std::optional<std::size_t> FindNode(Bytes data, std::size_t from = 0);

// Of the nodes that are sound throughout.
std::uint64_t SoundBytes(Bytes data);

// The first one in `range`. `page_bytes` is 0 if it is not known.
std::optional<Payload> Find(Bytes data, Range range, std::uint32_t page_bytes);

}  // namespace nandbed::jffs2
