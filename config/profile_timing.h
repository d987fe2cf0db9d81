#pragma once

#include "config/profile.h"
#include "config/toml_section.h"

namespace nandbed {

// Reads the [timing] table into `profile`.
void ReadTiming(const TomlSection& root, Profile& profile);

}  // namespace nandbed
