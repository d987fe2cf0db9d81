#include "lab/lifetime/ring.h"

namespace nandbed::lab {

Ring::Ring(const std::vector<Range>& parts) {
  for (const Range part : parts) {
    const std::uint64_t end = part.end() / kBlockBytes;
    indexes_.resize(std::max<std::uint64_t>(indexes_.size(), end), kOutside);
    for (auto block = DivideUp(part.offset, kBlockBytes); block < end; ++block) indexes_[block] = 0;
  }
  for (std::uint64_t block = 0; block < indexes_.size(); ++block) {
    if (indexes_[block] == kOutside) continue;
    indexes_[block] = static_cast<std::uint32_t>(blocks_.size());
    blocks_.push_back(block);
  }
}

std::vector<std::uint32_t> Ring::Touched(Range range) const {
  std::vector<std::uint32_t> touched;
  for (auto block = range.offset / kBlockBytes; block * kBlockBytes < range.end(); ++block)
    if (IndexOf(block) != kOutside) touched.push_back(IndexOf(block));
  return touched;
}

std::uint64_t Ring::Moved(std::uint64_t offset, std::uint64_t steps) const {
  const std::uint32_t index = IndexOf(offset / kBlockBytes);
  if (index == kOutside) return offset;
  return blocks_[(index + steps) % blocks_.size()] * kBlockBytes + offset % kBlockBytes;
}

}  // namespace nandbed::lab
