#include "lab/lifetime/drift.h"

namespace nandbed::lab {

void Drift::ListFreeBlocks(const std::vector<Recording::Request>& requests) {
  for (const Recording::Request& request : requests) {
    if (!request.after_workload || request.kind != CaptureEntry::Kind::kTrim) continue;
    const std::uint64_t end = request.range.end() / kBlockBytes;
    indexes_.resize(std::max<std::uint64_t>(indexes_.size(), end), kInUse);
    for (auto block = DivideUp(request.range.offset, kBlockBytes); block < end; ++block)
      indexes_[block] = 0;
  }
  for (std::uint64_t block = 0; block < indexes_.size(); ++block) {
    if (indexes_[block] == kInUse) continue;
    indexes_[block] = static_cast<std::uint32_t>(free_.size());
    free_.push_back(block);
  }
}

Drift::Drift(const std::vector<Recording::Request>& requests) {
  ListFreeBlocks(requests);
  enum class Seen : std::uint8_t { kNo, kWritten, kTrimmed };
  std::vector<Seen> seen(free_.size());
  std::vector<bool> fresh;  // for each write to a block that ends up free, whether it was the first
  for (const Recording::Request& request : requests) {
    if (request.after_workload || request.kind == CaptureEntry::Kind::kRead) continue;
    for (auto block = request.range.offset / kBlockBytes; block * kBlockBytes < request.range.end();
         ++block) {
      if (IndexOf(block) == kInUse) continue;
      Seen& state = seen[IndexOf(block)];
      if (request.kind != CaptureEntry::Kind::kTrim) {
        fresh.push_back(std::exchange(state, Seen::kWritten) == Seen::kNo);
      } else if (state != Seen::kNo) {
        state = Seen::kTrimmed;
      }
    }
  }
  const auto untrimmed = std::ranges::count(seen, Seen::kWritten);
  const auto late = std::count(fresh.begin() + std::ssize(fresh) / 2, fresh.end(), true);
  // One that reuses its blocks soon stops taking new ones.
  if (untrimmed > std::ranges::count(seen, Seen::kTrimmed) && 8 * late >= untrimmed)
    step_ = static_cast<std::uint64_t>(untrimmed);
}

std::uint64_t Drift::Moved(std::uint64_t offset, std::uint64_t pass) const {
  const std::uint32_t index = IndexOf(offset / kBlockBytes);
  if (index == kInUse) return offset;
  return free_[(index + pass * step_) % free_.size()] * kBlockBytes + offset % kBlockBytes;
}

Range Drift::Place(Range range, std::uint64_t pass) const {
  if (step_ == 0) return range;
  Range placed{Moved(range.offset, pass), kBlockBytes - range.offset % kBlockBytes};
  while (placed.length < range.length && Moved(range.offset + placed.length, pass) == placed.end())
    placed.length += kBlockBytes;
  return {placed.offset, std::min(placed.length, range.length)};
}

}  // namespace nandbed::lab
