#pragma once

#include <deque>
#include <vector>

#include "config/random.h"
#include "ftl/ftl.h"

namespace nandbed::lab {

// The writes in a drive's volatile cache. Unlike an export's cache, it merges none and lets its
// user choose the order in which they leave, so that each cut can lose other ones.
class PendingWrites {
 public:
  enum class Order { kNewestFirst, kOldestFirst, kShuffled };

  struct Piece {
    std::uint64_t offset = 0;
    Bytes data;
  };

  // A unit is what the FTL writes at once.
  explicit PendingWrites(std::uint32_t unit_bytes) : zeros_(unit_bytes) {}

  [[nodiscard]] std::size_t size() const { return pieces_.size(); }
  [[nodiscard]] std::uint64_t bytes() const { return bytes_; }

  // `data` must outlive this. If it is empty, the range gets zeros.
  void Add(Range range, Bytes data);

  // How many of the oldest must leave so that none overlaps `range`.
  [[nodiscard]] std::size_t CountThrough(Range range) const;

  // The `count` oldest. Those that overlap keep their order.
  [[nodiscard]] std::vector<Piece> Take(std::size_t count, Order order, Random random);

 private:
  ByteBuffer zeros_;
  std::deque<Piece> pieces_;
  std::uint64_t bytes_ = 0;
};

}  // namespace nandbed::lab
