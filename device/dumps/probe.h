#pragma once

#include <filesystem>
#include <string>

// What an image that is not being served holds. These throw InputError.
namespace nandbed {

struct ChipContents {
  std::string filesystem;  // "ubifs" for any UBI, "jffs2", or empty
  std::uint32_t vid_offset = 0;
  bool has_disk = false;
  bool blank = false;  // its disk if it has one, or else its good blocks
};

ChipContents ProbeChip(const std::filesystem::path& image);

// Whether it has no FTL, or a flash filesystem has taken its place.
bool LacksDisk(const std::filesystem::path& image);

}  // namespace nandbed
