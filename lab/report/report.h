#pragma once

#include "lab/report/results.h"

namespace nandbed::lab {

// One page of HTML that needs no other file.
std::string RenderReport(const std::vector<Results>& all);

}  // namespace nandbed::lab
