#include "lab/crash/points.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

#include "config/random.h"

namespace nandbed::lab {
namespace {

// The last, the first, and then always one from a wide gap. Where in the gap is left to a fixed
// draw, since an even step could fall on the same phase of each round of a workload.
std::vector<std::uint64_t> Spread(const std::vector<std::uint64_t>& points) {
  if (points.size() < 2) return points;
  std::vector<std::uint64_t> spread{points.back(), points.front()};
  std::vector<std::pair<std::size_t, std::size_t>> gaps{{1, points.size() - 1}};
  Random random(points.size());
  for (std::size_t i = 0; i < gaps.size(); ++i) {
    const auto [first, end] = gaps[i];
    if (first == end) continue;
    const std::size_t margin = (end - first) / 4;
    const std::size_t chosen = first + margin + random.Below(end - first - 2 * margin);
    spread.push_back(points[chosen]);
    gaps.insert(gaps.end(), {{first, chosen}, {chosen + 1, end}});
  }
  return spread;
}

}  // namespace

bool Landmarks::IsKey(std::uint64_t operation) const {
  return operation == after_workload || std::ranges::binary_search(after_marks, operation) ||
         std::ranges::binary_search(after_flushes, operation) ||
         std::ranges::binary_search(before_flushes, operation) ||
         std::ranges::binary_search(opposites, operation);
}

std::uint64_t Landmarks::CountKeys() const {
  std::uint64_t count = 0;
  for (std::uint64_t operation = 1; operation <= operations; ++operation)
    count += IsKey(operation) ? 1U : 0U;
  return count;
}

std::vector<std::uint64_t> ChoosePoints(const Landmarks& landmarks, std::uint64_t count) {
  std::vector<std::uint64_t> all(landmarks.operations);
  std::iota(all.begin(), all.end(), 1);
  const std::array lists{Spread(landmarks.after_marks), Spread(landmarks.after_flushes),
                         Spread(landmarks.before_flushes), Spread(landmarks.opposites),
                         Spread(all)};
  std::array<std::size_t, lists.size()> used{};
  std::vector<bool> taken(all.size() + 1);
  std::vector<std::uint64_t> points;
  const auto take = [&](std::uint64_t point) {
    if (point == 0 || point > all.size() || taken[point]) return false;
    taken[point] = true;
    points.push_back(point);
    return true;
  };
  const std::uint64_t keys = landmarks.CountKeys();
  take(landmarks.after_workload);
  // One in nine is anywhere, for the faults that nobody expects, unless all the key ones would fit.
  constexpr std::array<std::size_t, 9> kTurns{0, 1, 2, 3, 0, 1, 2, 3, 4};
  for (std::size_t turn = 0; points.size() < std::min<std::uint64_t>(count, all.size()); ++turn) {
    const std::size_t list = kTurns[turn % kTurns.size()];
    if (list + 1 == lists.size() && keys <= count && points.size() < keys) continue;
    while (used[list] < lists[list].size() && !take(lists[list][used[list]++])) continue;
  }
  return points;
}

}  // namespace nandbed::lab
