#include "core/chips/large_page/loaded_runs.h"

#include <algorithm>
#include <utility>

namespace nandbed::large_page {
namespace {

// With chunked input, anything shorter than a chunk must be aligned.
constexpr std::size_t kChunkBytes = 32;
constexpr std::size_t kSmallDataBytes = 2;
constexpr std::size_t kSmallDataAlignment = 4;

// A bit for each piece of `piece_bytes` that the bytes from `start` to `end` touch.
std::uint64_t Pieces(std::size_t start, std::size_t end, std::size_t piece_bytes) {
  if (end <= start) return 0;
  return (std::uint64_t{2} << ((end - 1) / piece_bytes)) -
         (std::uint64_t{1} << (start / piece_bytes));
}

}  // namespace

void LoadedRuns::Add(std::size_t start, std::size_t end) {
  if (std::exchange(column_moved_, false) || runs_.empty()) {
    // Past this many the rules have had their say, and the list must not grow without end.
    if (runs_.size() == geometry_.raw_page_bytes()) runs_.pop_back();
    runs_.push_back({start, start});
  }
  runs_.back().end = end;
}

void LoadedRuns::CheckChunks() const {
  const std::size_t main = geometry_.page_bytes;
  if (runs_.size() == 1 && runs_[0].start == 0 && runs_[0].end == geometry_.raw_page_bytes())
    return;
  std::uint64_t sectors = 0;
  std::uint64_t shares = 0;
  for (const auto [start, end] : runs_) {
    const std::size_t length = end - start;
    if (length < kSmallDataBytes || (length < kChunkBytes && start % kSmallDataAlignment != 0)) {
      array_.Record(Violation::kSmallData);
    }
    if (start < main && end > main) array_.Record(Violation::kMainIntoSpare);
    sectors |= Pieces(start, std::min(end, main), kSectorBytes);
    shares |= Pieces(std::max(start, main) - main, std::max(end, main) - main,
                     DivideUp(geometry_.spare_bytes, geometry_.sectors_per_page()));
  }
  if ((shares & ~sectors) != 0) array_.Record(Violation::kSpareWithoutMain);
}

}  // namespace nandbed::large_page
