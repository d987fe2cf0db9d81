#pragma once

#include <cstdint>
#include <optional>

#include "core/image.h"

namespace nandbed {

// Gives a blank chip its factory bad blocks, placed and marked by the image's seed. Without a
// `count`, the seed also draws how many, within the datasheet's limit. Throws InputError if
// `count` cannot be placed.
void AddFactoryBadBlocks(Image& image, std::optional<std::uint32_t> count);

}  // namespace nandbed
