#pragma once

#include <filesystem>

#include "ftl/table.h"

namespace nandbed::api {

// Adds it to the table of FTLs. `options` are NAME=VALUE, separated by commas. Throws InputError.
const FtlType& LoadFtlPlugin(const std::filesystem::path& path, const std::string& options);

}  // namespace nandbed::api
