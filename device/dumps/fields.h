#pragma once

#include <string_view>

#include "device/dumps/framing.h"

// Reading the structures in a file that may be damaged. What lies past the end reads as zero.
namespace nandbed {

std::uint64_t Little(Bytes bytes, std::uint64_t offset, std::size_t size = 4);
std::uint64_t Big(Bytes bytes, std::uint64_t offset, std::size_t size = 4);

bool HasMagic(Bytes bytes, std::uint64_t offset, std::string_view magic);
// The size of `bytes` if there is no more.
std::size_t FindMagic(Bytes bytes, std::size_t from, std::string_view magic);

// Ethernet's CRC without its last inversion. JFFS2 starts it from 0, and UBI and UBIFS from all
// ones.
std::uint32_t LinuxCrc(Bytes bytes, std::uint32_t start = 0xFFFFFFFF);

}  // namespace nandbed
