#pragma once

#include "lab/crash/crash_test.h"

namespace nandbed::lab {

std::string ToJunit(const CrashResults& results);

}  // namespace nandbed::lab
