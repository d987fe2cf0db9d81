#pragma once

#include <fmt/format.h>

#include "cli/command.h"
#include "cli/progress.h"
#include "device/dumps/dump.h"

// The options that `dump`, `load`, `create` and `mtd` share.
namespace nandbed::cli {

inline void DeclareEcc(Arguments& arguments, std::optional<EccScheme>& scheme) {
  arguments.Option(
      "--ecc", "SCHEME",
      "hamming, bchN, smartmedia, on-die or none (default: the one that wrote the pages)",
      Into(scheme, EccScheme::Parse));
}

inline void DeclareLayout(Arguments& arguments, DumpOptions& options) {
  arguments.Option(
      "--layout", "pages|data|split|interleaved",
      "Each page with its spare, no spares, all spares at the end, or a share after each sector",
      Into(options.layout, ParserOf(kDumpLayouts)));
  DeclareEcc(arguments, options.ecc);
}

inline void DeclareDump(Arguments& arguments, DumpOptions& options) {
  DeclareLayout(arguments, options);
  arguments.Option(
      "--bad", "keep|pad|skip",
      "What the file holds for a bad block: its contents (the default), FFh, or nothing",
      Into(options.bad, ParserOf(kBadBlockRules)));
}

inline void DeclareRescue(Arguments& arguments, DumpOptions& options) {
  arguments.Flag("--new-parity", "Keep a raw dump's data, and make its spares anew",
                 options.new_parity);
  arguments.Flag("--salvage", "Take a damaged filesystem or card as it is", options.salvage);
}

// `progress` must outlive the work.
inline void ShowThrough(Progress& progress, const char* work, DumpOptions& options) {
  options.progress = [&progress, work](double share) { progress.ShowShare(work, share); };
  options.say = [&progress](const std::string& words) {
    progress.Clear();
    fmt::print(stderr, "nandbed: {}\n", Printable(words));
  };
}

}  // namespace nandbed::cli
