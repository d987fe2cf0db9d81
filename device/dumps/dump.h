#pragma once

#include <filesystem>
#include <functional>

#include "config/ecc_scheme.h"
#include "core/image/image_format.h"
#include "device/dumps/framing.h"

// Raw pages out of an image and into one. "-" is a pipe. These throw InputError.
namespace nandbed {

// What stands in a dump for a block that is marked bad.
enum class BadBlocks {
  kKeep,  // its contents
  kPad,   // FFh
  kSkip,  // nothing
};
inline constexpr Choices<BadBlocks, 3> kBadBlockRules{
    {{{"keep", BadBlocks::kKeep}, {"pad", BadBlocks::kPad}, {"skip", BadBlocks::kSkip}}}};

// What is unset is worked out, or else is the first of its kind.
struct DumpOptions {
  std::optional<DumpLayout> layout;
  std::optional<BadBlocks> bad;
  std::optional<EccScheme> ecc;
  // For loading.
  bool pad = false;         // a short file is no error
  bool salvage = false;     // nor is a damaged one
  bool new_parity = false;  // in place of the file's spares
  std::function<void(double share)> progress = [](double) {};
  // Hears each guess and warning.
  std::function<void(const std::string&)> say = [](const std::string&) {};
};

// Returns the pages of good blocks that it should have corrected, and could not.
std::vector<PageId> Dump(const std::filesystem::path& image, const std::filesystem::path& file,
                         const DumpOptions& options, bool replace);

// Replaces the chip's contents, wholly or not at all, and returns the FTL that they turn out to
// have. A dump that keeps its bad blocks and its spares brings its own bad blocks. With any other,
// the image's stay.
FtlKind Load(const std::filesystem::path& image, const std::filesystem::path& file,
             const DumpOptions& options);

// Loads nothing at all, which leaves the good blocks erased.
void EraseChip(const std::filesystem::path& image);

// "7, 64-127, 130", with no more than a hundred runs.
std::string ListPages(const std::vector<PageId>& pages);

}  // namespace nandbed
