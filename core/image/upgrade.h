#pragma once

#include "core/image/layout.h"

namespace nandbed {

// Writes the commit record, the live tables and a checkpoint for an image of format 1 that is
// mapped at `start`. Its own regions stay as they are, so this can be stopped and repeated.
void DeriveTablesFromFormat1(std::uint8_t* start, const ImageLayout& layout, BootId boot);

}  // namespace nandbed
