#pragma once

#include <filesystem>
#include <functional>

#include "config/choice.h"
#include "core/image/image_format.h"

// Raw pages out of an image and into one. "-" is a pipe. These throw InputError.
namespace nandbed {

enum class DumpLayout {
  kPages,  // each page followed by its spare
  kData,   // no spares
  kSplit,  // all data, then all spares
};
inline constexpr Choices<DumpLayout, 3> kDumpLayouts{
    {{{"pages", DumpLayout::kPages}, {"data", DumpLayout::kData}, {"split", DumpLayout::kSplit}}}};

// What stands in a dump for a block that is marked bad.
enum class BadBlocks {
  kKeep,  // its contents
  kPad,   // FFh
  kSkip,  // nothing
};
inline constexpr Choices<BadBlocks, 3> kBadBlockRules{
    {{{"keep", BadBlocks::kKeep}, {"pad", BadBlocks::kPad}, {"skip", BadBlocks::kSkip}}}};

struct DumpOptions {
  DumpLayout layout = DumpLayout::kPages;
  BadBlocks bad = BadBlocks::kKeep;
  std::function<void(double share)> progress = [](double) {};
};

void Dump(const std::filesystem::path& image, const std::filesystem::path& file,
          const DumpOptions& options, bool replace);

// Replaces the chip's contents, wholly or not at all, and returns the FTL that they turn out to
// have. A dump that keeps its bad blocks and its spares brings its own bad blocks. With any other,
// the image's stay.
FtlKind Load(const std::filesystem::path& image, const std::filesystem::path& file,
             const DumpOptions& options);

}  // namespace nandbed
