#include "core/factory.h"

#include <fmt/core.h>

#include <vector>

#include "config/error.h"
#include "core/array.h"
#include "core/random.h"

namespace nandbed {
namespace {

// Marks differ from block to block, so that a scan that skips a page, or looks only for 00h,
// misses some.
void Mark(Array& array, BlockId block, Random random) {
  const Profile& profile = array.profile();
  const BadMark& rule = profile.bad_mark;
  // At least two zero bits: one could pass for a bit error.
  const auto value = static_cast<std::uint8_t>(random.Below(2) == 0 ? 0 : random.Next() & 0xDB);
  ByteBuffer mark(profile.geometry.raw_page_bytes(), 0xFF);
  for (const std::uint32_t column : rule.columns) {
    if (column == rule.columns.front() || random.Below(2) == 0) mark[column] = value;
  }
  const std::uint32_t chosen = rule.pages[random.Below(rule.pages.size())];
  for (const std::uint32_t index : rule.pages) {
    if (index == chosen || random.Below(4) == 0) {
      array.MarkAtFactory(profile.geometry.FirstPage(block) + index, mark);
    }
  }
}

}  // namespace

void AddFactoryBadBlocks(Image& image, std::optional<std::uint32_t> count) {
  const Profile& profile = image.profile();
  std::vector<BlockId> candidates;
  for (BlockId block(profile.reliability.good_first_blocks); block.value < profile.geometry.blocks;
       ++block) {
    candidates.push_back(block);
  }
  Random random(image.spec().seed);
  const std::uint32_t limit = profile.geometry.blocks - profile.reliability.good_blocks;
  const std::uint32_t drawn = limit == 0 ? 0 : 1 + random.Below(limit);
  const std::uint32_t wanted = count.value_or(drawn);
  if (wanted > candidates.size()) {
    throw InputError(fmt::format("{} bad blocks are impossible: at most {} of this chip's can be",
                                 wanted, candidates.size()));
  }
  Array array(image);
  for (std::size_t i = 0; i < wanted; ++i) {
    std::swap(candidates[i], candidates[i + random.Below(candidates.size() - i)]);
    Mark(array, candidates[i], random.Fork(i));
  }
}

}  // namespace nandbed
