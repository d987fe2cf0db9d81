#pragma once

#include "cli/command.h"
#include "cli/plugin_arguments.h"
#include "config/units.h"
#include "device/control/export.h"

namespace nandbed::cli {

// The arguments that `serve`, `fuse` and `mount` share.
inline void DeclareExport(Arguments& arguments, ExportOptions& options) {
  arguments.Required("IMAGE", "The image to serve", Into(options.image));
  arguments.Flag("-r,--read-only", "Refuse writes, and leave the image's file untouched",
                 options.read_only);
  arguments.Flag("--realtime", "Take as long as the chip would", options.device.realtime);
  arguments.Flag("--scratch",
                 "Never wait for the host's disk; a crash of the host may ruin the image",
                 options.device.scratch);
  arguments.Option("--write-cache", "SIZE", "Add a volatile write cache, which a power cut empties",
                   Into(options.device.write_cache_bytes, ParseSize));
  arguments.Option("--log", "FILE", "Add a JSON line for each flash operation",
                   Into(options.device.log));
  arguments.Option("--record", "FILE", "Write the requests as a fio iolog, for replay",
                   Into(options.device.record));
  DeclareFtlPlugin(arguments, [&options] { return options.image; });
}

inline void DeclarePartition(Arguments& arguments, std::optional<std::uint32_t>& partition) {
  arguments.Option("--partition", "N",
                   "Which partition to mount (default: the first, if there is a table)",
                   Into(partition, ParseNumber<std::uint32_t>));
}

}  // namespace nandbed::cli
