#pragma once

#include <array>
#include <cstdint>

namespace nandbed {

// Differs after each start of the host's kernel.
using BootId = std::array<std::uint8_t, 16>;
inline constexpr BootId kUnknownBoot{};

// kUnknownBoot where /proc is not mounted.
BootId CurrentBoot();

}  // namespace nandbed
