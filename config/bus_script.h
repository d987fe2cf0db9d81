#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "config/pin.h"
#include "config/profile.h"

namespace nandbed {

inline constexpr std::size_t kMaxScriptBytes = std::size_t{64} << 20;

// One statement of a bus script. docs/reference/bus-scripts.md has the language.
struct Statement {
  enum class Verb {
    kCommand,
    kAddress,
    kWrite,
    kRead,
    kExpect,
    kPoke,
    kPeek,
    kWait,
    kDelay,
    kReady,
    kTime,
    kPin,
    kPower,
  };
  // A byte or a word, so many times over.
  struct Run {
    std::uint16_t value = 0;
    std::uint32_t count = 1;
  };

  // The runs spelled out, words low byte first.
  [[nodiscard]] ByteBuffer Data() const;

  Verb verb = Verb::kWait;
  std::uint32_t line = 0;
  std::uint32_t count = 0;
  bool words = false;  // its cycles are a OneNAND's, from this address
  std::uint16_t address = 0;
  Pin pin = Pin::kChipEnable;
  bool high = false;  // a pin's level, or the power
  Duration time{};
  std::vector<Run> runs;
};

// Throws InputError as "origin:line: cause", also for a statement that `family` has no pins for.
std::vector<Statement> ParseBusScript(std::string_view text, const std::string& origin,
                                      Family family);

}  // namespace nandbed
