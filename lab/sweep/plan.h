#pragma once

#include <filesystem>
#include <vector>

#include "device/tools/create.h"
#include "lab/wear/endure.h"

namespace nandbed::lab {

// One endurance run on a new chip.
struct Job {
  CreateOptions chip;
  EndureOptions endure;
  Json settings;     // the columns that say which run this is
  std::string name;  // the same for the same run in any plan, on any machine
};

// Every combination that a plan asks for, but for those that make no sense or no difference.
// Throws InputError with the line.
std::vector<Job> ReadPlan(const std::filesystem::path& path);

}  // namespace nandbed::lab
