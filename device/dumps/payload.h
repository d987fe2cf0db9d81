#pragma once

#include <string>
#include <vector>

#include "ftl/ftl.h"

namespace nandbed {

// A flash filesystem that was found in a file's data, and the chip that it was made for.
struct Payload {
  enum class Kind { kUbi, kUbifs, kJffs2 };

  [[nodiscard]] std::string name() const {
    return kind == Kind::kUbi ? "a UBI image" : kind == Kind::kUbifs ? "a UBIFS volume" : "JFFS2";
  }

  Kind kind = Kind::kUbi;
  Range range;
  std::uint64_t block_bytes = 0;
  std::uint64_t least_block_bytes = 0;    // if larger blocks will do too
  std::vector<std::uint32_t> page_sizes;  // that fit, the likeliest first
  std::uint32_t vid_offset = 0;           // of UBI's second header
  std::uint64_t blocks = 0;               // that it needs
  std::uint64_t least_blocks = 0;         // without which UBI refuses the chip
  std::vector<std::string> volumes;       // in words
  std::string damage;                     // the first that was found
  std::string doubt;                      // what may or may not be damage
  std::string obstacle;                   // why Linux cannot mount it at all
};

}  // namespace nandbed
