#pragma once

#include <map>
#include <string>

#include "config/catalog.h"
#include "core/cells/programmer.h"

namespace nandbed::testing {

inline constexpr std::size_t kRawPage = 2112;  // of the Eon part

inline Profile Eon(std::uint32_t blocks = 2048) {
  return WithBlocks(LoadProfile("EN27LN2G08"), blocks);
}

// The profile with each key of `edits` replaced by its value in the text.
inline Profile Edited(const Profile& profile, const std::map<std::string, std::string>& edits) {
  std::string text = profile.toml;
  for (const auto& [from, to] : edits) text.replace(text.find(from), from.size(), to);
  return WithBlocks(ParseProfile(text, "edited.toml"), profile.geometry.blocks);
}

// So that a few hundred requests reach collection.
inline Profile WithShortBlocks(const Profile& profile) { return WithPagesPerBlock(profile, 8); }

inline ByteBuffer ContentsOf(const File& file) {
  ByteBuffer bytes(file.size());
  (void)file.ReadAt(0, bytes);
  return bytes;
}

inline File NewImageFile(const ImageSpec& spec) {
  File file = File::InMemory("test.img");
  Image::Initialize(file, spec);
  return file;
}

// Cells in memory, with no chip around them yet.
struct TestArray {
  explicit TestArray(const Profile& profile, std::uint64_t seed = 1,
                     std::optional<std::uint32_t> bad_blocks = 0, std::uint32_t planes = 1)
      : file(NewImageFile({.profile = profile, .seed = seed, .planes = planes})),
        image(file, true),
        array(image) {
    Programmer(array).AddFactoryBadBlocks(bad_blocks);
  }

  [[nodiscard]] FlashCounters& flash() const { return image.counters().flash; }

  // The names of the rules broken since the last call, each as often as it was.
  std::string TakeViolations() const {
    std::string names;
    for (std::size_t rule = 0; rule < kViolationNames.size(); ++rule) {
      for (auto& count = image.counters().violations[rule]; count > 0; --count) {
        names += (names.empty() ? "" : " ") + std::string(kViolationNames[rule]);
      }
    }
    return names;
  }

  File file;
  Image image;
  Array array;
};

}  // namespace nandbed::testing
