#pragma once

#include "cli/command.h"
#include "device/export.h"

namespace nandbed::cli {

// The arguments that `serve`, `fuse` and `mount` share.
inline void DeclareExport(Arguments& arguments, ExportOptions& options) {
  arguments.Required("IMAGE", "The image to serve", Into(options.image));
  arguments.Flag("-r,--read-only", "Refuse writes, and leave the image's file untouched",
                 options.read_only);
}

}  // namespace nandbed::cli
