#pragma once

#include <filesystem>
#include <vector>

#include "device/capture.h"

namespace nandbed::lab {

// Where on the whole disk the ext3 or ext4 at `folder` writes its transactions. Empty if it has no
// journal of its own. Throws InputError without debugfs.
std::vector<Range> FindJournal(const std::filesystem::path& folder);

}  // namespace nandbed::lab
