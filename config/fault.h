#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "config/choice.h"
#include "config/geometry.h"

namespace nandbed {

// Images store these numbers.
enum class FaultKind : std::uint32_t {
  kBadBlock = 1,
  kWeakBlock,
  kWeakPage,
  kGravePage,
  kBitFlips,
  kFlip,
  kFailProgram,
  kFailErase,
  kTear,
};

inline constexpr Choices<FaultKind, 9> kFaultKinds{{{{"badblocks", FaultKind::kBadBlock},
                                                     {"weakblocks", FaultKind::kWeakBlock},
                                                     {"weakpages", FaultKind::kWeakPage},
                                                     {"gravepages", FaultKind::kGravePage},
                                                     {"bitflips", FaultKind::kBitFlips},
                                                     {"flip", FaultKind::kFlip},
                                                     {"fail-program", FaultKind::kFailProgram},
                                                     {"fail-erase", FaultKind::kFailErase},
                                                     {"tear", FaultKind::kTear}}}};

// What a power cut leaves of the operation that it falls on. Images store these numbers too.
enum class TearMode : std::uint8_t {
  kWeak,   // some of its bits changed, in pages that later give way
  kTorn,   // some of its bits changed, and they stay so
  kClean,  // all of it or none
};

inline constexpr Choices<TearMode, 3> kTearModes{
    {{{"clean", TearMode::kClean}, {"torn", TearMode::kTorn}, {"weak", TearMode::kWeak}}}};

// One fault at one place. docs/reference/failures.md says what each kind does.
struct Fault {
  FaultKind kind{};
  std::uint32_t place = 0;   // a block or a page, if the kind has one
  std::uint64_t amount = 0;  // operations to go, most bits to flip, a bit's place, or a TearMode
};

// "kind=value", where the value may be a list. Throws InputError, also for a place that
// `geometry` lacks.
std::vector<Fault> ParseFaults(std::string_view word, const Geometry& geometry);

// The word that would arm it again.
std::string ToWord(const Fault& fault);

// The words in a TOML file whose keys are the kinds. Throws InputError with the line.
std::vector<std::string> ReadFaultFile(const std::filesystem::path& path, const Geometry& geometry);

}  // namespace nandbed
