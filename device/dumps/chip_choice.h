#pragma once

#include "device/dumps/reading.h"

namespace nandbed {

// The part that a file was made for, unless the user has named one, with enough blocks for it and
// for `bad_blocks`. Throws InputError.
Profile ChooseChip(const Reading& reading, const ImportOptions& options, std::uint32_t bad_blocks);

}  // namespace nandbed
