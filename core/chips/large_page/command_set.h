#pragma once

#include <array>
#include <cstdint>

#include "config/profile.h"
#include "core/chips/engine.h"

namespace nandbed::large_page {

// The commands that a part has, by the groups in its profile. Reset and the keys are not among
// them.
class CommandSet {
 public:
  explicit CommandSet(const Profile& profile);

  [[nodiscard]] bool Has(std::uint8_t code) const { return known_[code]; }

 private:
  std::array<bool, 256> known_{};
};

[[nodiscard]] bool IsStatus(std::uint8_t code);
// Whether a command may come between the two planes' halves of an operation.
[[nodiscard]] bool Continues(Engine::Work work, std::uint8_t code);
[[nodiscard]] bool ContinuesCacheRead(std::uint8_t code);
[[nodiscard]] bool ContinuesCacheProgram(std::uint8_t code);

}  // namespace nandbed::large_page
