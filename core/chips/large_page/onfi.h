#pragma once

#include <cstdint>

#include "config/profile.h"

// What an ONFI 1.0 part says about itself.
namespace nandbed::onfi {

std::uint16_t Crc(Bytes bytes);

// 256 bytes, from the profile.
ByteBuffer ParameterPage(const Profile& profile);

// 16 bytes drawn from the seed, then their complements.
ByteBuffer UniqueId(std::uint64_t seed);

}  // namespace nandbed::onfi
