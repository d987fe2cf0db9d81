#pragma once

#include "core/image/slot_pool.h"

// The tables change too often to carry a checksum, so they are searched for values that no run
// could have left there. These throw InputError.
namespace nandbed {

// How many slots the file has. Only a crash of the host can leave a part of one at its end.
std::uint32_t CountSlots(const File& file, const ImageLayout& layout, bool may_be_ragged);

// Returns what each slot is used for. `start` is where the file is mapped.
std::vector<SlotPool::Use> Validate(const File& file, const std::uint8_t* start,
                                    const ImageLayout& layout, std::uint32_t slots,
                                    const Tables& live, const Tables& checkpoint);

// Throws unless the file has one of these sizes.
void RequireSize(const File& file, std::uint64_t wanted, std::uint64_t or_else);

}  // namespace nandbed
