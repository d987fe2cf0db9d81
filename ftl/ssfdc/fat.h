#pragma once

#include <cstdint>

#include "config/types.h"

namespace nandbed::ssfdc {

// The start of a new card's disk, up to its first cluster: a partition table and an empty FAT,
// placed so that each cluster is one block. Unless the card is small, the FAT is FAT16.
ByteBuffer FactoryLayout(std::uint64_t disk_bytes);

}  // namespace nandbed::ssfdc
