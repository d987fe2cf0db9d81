#pragma once

#include <string>

#include "os/file.h"

// Linux's modules, and ours. These throw InputError.
namespace nandbed::mtd {

// Opens /dev/nandbed, after loading our module if it is installed or lies beside the program.
File OpenControl();

// Loads one of Linux's, unless `sign` shows that it is there.
void RequireModule(const std::string& name, const std::filesystem::path& sign);

}  // namespace nandbed::mtd
