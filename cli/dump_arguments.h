#pragma once

#include "cli/command.h"
#include "device/tools/dump.h"

namespace nandbed::cli {

// The options that `dump` and `load` share.
inline void DeclareDump(Arguments& arguments, DumpOptions& options) {
  arguments.Option("--layout", "pages|data|split",
                   "Each page with its spare (the default), no spares, or all spares at the end",
                   Into(options.layout, ParserOf(kDumpLayouts)));
  arguments.Option(
      "--bad", "keep|pad|skip",
      "What the file holds for a bad block: its contents (the default), FFh, or nothing",
      Into(options.bad, ParserOf(kBadBlockRules)));
}

}  // namespace nandbed::cli
