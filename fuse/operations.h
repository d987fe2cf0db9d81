#pragma once

#include <fuse_lowlevel.h>

namespace nandbed::fuse {

// A folder of three files: `disk`, `raw` and `info.json`. The session's user data is the Device.
fuse_lowlevel_ops Operations();

}  // namespace nandbed::fuse
