#pragma once

#include <optional>
#include <string>

#include "ftl/ftl.h"
#include "os/file.h"

namespace nandbed::fuse {

// Opens a new loop device over a part of `backing`. It detaches itself once nothing has it open or
// mounted. `label`, of up to 63 bytes, stays with it. Throws InputError.
File AttachLoop(const File& backing, Range part, bool read_only, const std::string& label);

// Nothing if `device` is not an attached loop device.
std::optional<std::string> LoopLabel(const std::string& device);

}  // namespace nandbed::fuse
