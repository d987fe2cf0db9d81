#pragma once

#include <array>
#include <cstdint>

namespace nandbed {

// Differs after each start of the host's kernel.
using BootId = std::array<std::uint8_t, 16>;
inline constexpr BootId kUnknownBoot{};
// One that no host has.
inline constexpr BootId kNoBoot = [] {
  BootId boot;
  boot.fill(0xFF);
  return boot;
}();

// kUnknownBoot where /proc is not mounted.
BootId CurrentBoot();

}  // namespace nandbed
