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
};

inline constexpr Choices<FaultKind, 8> kFaultKinds{{{{"badblocks", FaultKind::kBadBlock},
                                                     {"weakblocks", FaultKind::kWeakBlock},
                                                     {"weakpages", FaultKind::kWeakPage},
                                                     {"gravepages", FaultKind::kGravePage},
                                                     {"bitflips", FaultKind::kBitFlips},
                                                     {"flip", FaultKind::kFlip},
                                                     {"fail-program", FaultKind::kFailProgram},
                                                     {"fail-erase", FaultKind::kFailErase}}}};

// One fault at one place. docs/reference/failures.md says what each kind does.
struct Fault {
  FaultKind kind{};
  std::uint32_t place = 0;   // a block or a page, if the kind has one
  std::uint64_t amount = 0;  // operations to go, most bits to flip, or a bit's place in the page
};

// "kind=value", where the value may be a list. Throws InputError, also for a place that
// `geometry` lacks.
std::vector<Fault> ParseFaults(std::string_view word, const Geometry& geometry);

// The word that would arm it again.
std::string ToWord(const Fault& fault);

// The words in a TOML file whose keys are the kinds. Throws InputError with the line.
std::vector<std::string> ReadFaultFile(const std::filesystem::path& path, const Geometry& geometry);

}  // namespace nandbed
