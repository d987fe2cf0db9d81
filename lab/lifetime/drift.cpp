#include "lab/lifetime/drift.h"

#include <set>

#include "config/random.h"

namespace nandbed::lab {
namespace {

using Requests = std::vector<Recording::Request>;

std::vector<Range> FreeSpace(const Requests& requests) {
  std::vector<Range> parts;
  for (const Recording::Request& request : requests)
    if (request.after_workload && request.kind == CaptureEntry::Kind::kTrim)
      parts.push_back(request.range);
  return parts;
}

// What the workload did to a ring's blocks.
struct Use {
  std::uint64_t left_written = 0;
  std::uint64_t trimmed_again = 0;
  std::uint64_t first_written_late = 0;  // in the later half of the writes
};

Use UseOf(const Ring& ring, const Requests& requests) {
  enum class Seen : std::uint8_t { kNo, kWritten, kTrimmed };
  std::vector<Seen> seen(ring.size());
  std::vector<bool> fresh;  // for each write to a block, whether it was the first
  for (const Recording::Request& request : requests) {
    if (request.after_workload || request.kind == CaptureEntry::Kind::kRead) continue;
    for (const std::uint32_t index : ring.Touched(request.range)) {
      if (request.kind != CaptureEntry::Kind::kTrim) {
        fresh.push_back(std::exchange(seen[index], Seen::kWritten) == Seen::kNo);
      } else if (seen[index] != Seen::kNo) {
        seen[index] = Seen::kTrimmed;
      }
    }
  }
  const auto count = [](const auto& all, auto value) {
    return static_cast<std::uint64_t>(std::ranges::count(all, value));
  };
  fresh.erase(fresh.begin(), fresh.begin() + std::ssize(fresh) / 2);
  return {count(seen, Seen::kWritten), count(seen, Seen::kTrimmed), count(fresh, true)};
}

// Where the workload overwrites data in many separate places, the blocks in use among them.
// Otherwise none.
std::vector<Range> ScatteredArea(const Requests& requests, const Ring& free, const Ring& journal) {
  constexpr std::size_t kLeastPlaces = 16;
  constexpr std::uint64_t kBlock = Ring::kBlockBytes;
  const auto is_data = [&](std::uint64_t block) {
    return free.Touched({block * kBlock, 1}).empty() &&
           journal.Touched({block * kBlock, 1}).empty();
  };
  std::set<std::uint64_t> written;
  std::vector<std::uint64_t> places;  // of writes that continue no earlier one
  for (const Recording::Request& request : requests) {
    if (request.after_workload || request.kind != CaptureEntry::Kind::kWrite) continue;
    const std::uint64_t first = request.range.offset / kBlock;
    if (is_data(first) && !written.contains(first) && !written.contains(first - 1))
      places.push_back(first);
    for (auto block = first; block * kBlock < request.range.end(); ++block) written.insert(block);
  }
  if (places.size() < kLeastPlaces) return {};
  // The outermost may be the filesystem's own tables.
  std::ranges::sort(places);
  const std::uint64_t low = places[places.size() / 8];
  const std::uint64_t high = places[places.size() - 1 - places.size() / 8];
  const std::uint64_t margin = (high - low) / 6;
  std::vector<Range> area;
  for (auto block = std::max(low - std::min(low, margin), places.front());
       block <= std::min(high + margin, places.back()); ++block)
    if (is_data(block)) area.push_back({block * kBlock, kBlock});
  const auto covered =
      std::ranges::count_if(area, [&](Range one) { return written.contains(one.offset / kBlock); });
  return 10 * covered > 9 * std::ssize(area) ? std::vector<Range>() : area;
}

}  // namespace

Drift::Drift(const Requests& requests, const std::vector<Range>& journal)
    : free_(FreeSpace(requests)),
      journal_(journal),
      scattered_(ScatteredArea(requests, free_, journal_)),
      journal_step_(UseOf(journal_, requests).left_written) {
  const Use use = UseOf(free_, requests);
  if (use.left_written <= use.trimmed_again) return;
  // A filesystem that reuses its blocks soon stops taking new ones.
  if (8 * use.first_written_late >= use.left_written) free_step_ = use.left_written;
  // So does one that has been through much of its free space, but it may go elsewhere later.
  guesses_ = free_step_ != 0 || 20 * use.left_written > free_.size();
}

std::uint64_t Drift::Moved(std::uint64_t offset, std::uint64_t pass) const {
  offset = scattered_.Moved(offset, pass == 0 ? 0 : Mix(pass) >> 1);
  return journal_.Moved(free_.Moved(offset, pass * free_step_), pass * journal_step_);
}

Range Drift::Place(Range range, std::uint64_t pass) const {
  constexpr std::uint64_t kBlockBytes = Ring::kBlockBytes;
  Range placed{Moved(range.offset, pass), kBlockBytes - range.offset % kBlockBytes};
  while (placed.length < range.length && Moved(range.offset + placed.length, pass) == placed.end())
    placed.length += kBlockBytes;
  return {placed.offset, std::min(placed.length, range.length)};
}

}  // namespace nandbed::lab
