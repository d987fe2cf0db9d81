#include "lab/lifetime/drift.h"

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

}  // namespace

Drift::Drift(const Requests& requests, const std::vector<Range>& journal)
    : free_(FreeSpace(requests)),
      journal_(journal),
      journal_step_(UseOf(journal_, requests).left_written) {
  const Use use = UseOf(free_, requests);
  if (use.left_written <= use.trimmed_again) return;
  // A filesystem that reuses its blocks soon stops taking new ones.
  if (8 * use.first_written_late >= use.left_written) free_step_ = use.left_written;
  // So does one that has been through much of its free space, but it may go elsewhere later.
  guesses_ = free_step_ != 0 || 20 * use.left_written > free_.size();
}

std::uint64_t Drift::Moved(std::uint64_t offset, std::uint64_t pass) const {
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
