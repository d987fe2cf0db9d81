#pragma once

#include <filesystem>

#include "cli/command.h"

namespace nandbed::cli {

// --ftl-plugin and --ftl-option. If `image` is set, it gives one that must be the plug-in's.
void DeclareFtlPlugin(Arguments& arguments, std::function<std::filesystem::path()> image = {});

// After parsing, and before the command runs. Throws InputError.
void LoadChosenFtlPlugin();

}  // namespace nandbed::cli
