#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "config/profile.h"

namespace nandbed {

inline constexpr std::string_view kDefaultChip = "EN27LN2G08";

// The parts in config/chips, which are compiled in.
std::vector<Profile> BuiltInProfiles();

// `chip` is a built-in part's name, in any case, or the path of a profile. Throws InputError.
Profile LoadProfile(const std::string& chip);

// Whether LoadProfile takes `chip` for a path.
inline bool NamesFile(std::string_view chip) {
  return chip.find_first_of("./") != std::string_view::npos;
}

}  // namespace nandbed
