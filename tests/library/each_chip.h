#pragma once

#include <gmock/gmock.h>

#include <vector>

#include "nandbed/nandbed.hpp"

namespace nandbed {

using testing::ElementsAre;
using testing::HasSubstr;
using Buffer = std::vector<std::uint8_t>;

inline Flash Small(const char* chip = "EN27LN2G08", const char* ftl = nullptr) {
  return Flash::InMemory({.chip = chip, .ftl = ftl, .blocks = 64, .bad_blocks = -1});
}

inline Buffer Pattern(std::size_t size, std::uint8_t start) {
  Buffer bytes(size);
  for (std::uint8_t& byte : bytes) byte = start += 7;
  return bytes;
}

class EachChip : public testing::TestWithParam<const char*> {
 protected:
  Flash flash_ = Small(GetParam());
  const nandbed_geometry geometry_ = flash_.geometry();
  const std::uint32_t page_ = 5 * geometry_.pages_per_block;
  const Buffer data_ = Pattern(geometry_.page_bytes, 1);
  Buffer read_ = Buffer(geometry_.page_bytes);
};

}  // namespace nandbed
