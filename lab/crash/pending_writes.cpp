#include "lab/crash/pending_writes.h"

#include <numeric>
#include <unordered_map>

namespace nandbed::lab {
namespace {

bool Overlaps(const PendingWrites::Piece& piece, Range range) {
  return piece.offset < range.end() && range.offset < piece.offset + piece.data.size();
}

std::vector<std::size_t> Arrange(std::size_t count, PendingWrites::Order order, Random random) {
  std::vector<std::size_t> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  if (order == PendingWrites::Order::kNewestFirst) std::ranges::reverse(numbers);
  // Not std::shuffle, whose result depends on the library.
  for (std::size_t i = count; order == PendingWrites::Order::kShuffled && i > 1; --i)
    std::swap(numbers[i - 1], numbers[random.Below(i)]);
  return numbers;
}

}  // namespace

void PendingWrites::Add(Range range, Bytes data) {
  for (std::uint64_t at = range.offset; at < range.end();) {
    const std::uint64_t length = std::min(range.end() - at, zeros_.size() - at % zeros_.size());
    pieces_.push_back(
        {at, data.empty() ? Bytes(zeros_).first(length) : data.subspan(at - range.offset, length)});
    at += length;
  }
  bytes_ += range.length;
}

std::size_t PendingWrites::CountThrough(Range range) const {
  std::size_t count = pieces_.size();
  while (count > 0 && !Overlaps(pieces_[count - 1], range)) --count;
  return count;
}

std::vector<PendingWrites::Piece> PendingWrites::Take(std::size_t count, Order order,
                                                      Random random) {
  std::unordered_map<std::uint64_t, std::vector<std::size_t>> waiting;  // by unit, the oldest first
  for (std::size_t i = 0; i < count; ++i) waiting[pieces_[i].offset / zeros_.size()].push_back(i);
  std::vector<Piece> taken;
  for (const std::size_t i : Arrange(count, order, random)) {
    const Range range{pieces_[i].offset, pieces_[i].data.size()};
    std::vector<std::size_t>& unit = waiting[range.offset / zeros_.size()];
    const auto own = std::ranges::lower_bound(unit, i);
    if (own == unit.end() || *own != i) continue;
    const bool behind =
        std::any_of(unit.begin(), own, [&](std::size_t j) { return Overlaps(pieces_[j], range); });
    const auto first = behind ? unit.begin() : own;
    std::for_each(first, own + 1, [&](std::size_t j) { taken.push_back(pieces_[j]); });
    unit.erase(first, own + 1);
  }
  for (const Piece& piece : taken) bytes_ -= piece.data.size();
  pieces_.erase(pieces_.begin(), pieces_.begin() + static_cast<std::ptrdiff_t>(count));
  return taken;
}

}  // namespace nandbed::lab
