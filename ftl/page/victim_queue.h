#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "config/geometry.h"
#include "ftl/page/settings.h"

namespace nandbed::page_ftl {

// The closed blocks, from which collection takes its victims. Every policy wants the oldest block
// with some number of live pages, so each number has a bitset of its blocks in closing order.
// Losing a page then moves one bit, and a choice compares one block for each number.
class VictimQueue {
 public:
  explicit VictimQueue(const Geometry& geometry);

  void Add(BlockId block, std::uint32_t live);
  void Remove(BlockId block, std::uint32_t live);
  // The block, which is in the queue, now has one live page fewer: `live`.
  void NoteLoss(BlockId block, std::uint32_t live);

  [[nodiscard]] bool Contains(BlockId block) const { return entries_[block].slot != kNoSlot; }
  // How many blocks have closed since, itself included.
  [[nodiscard]] std::uint64_t Age(BlockId block) const { return clock_ - entries_[block].closed; }

  // Never a block whose pages are all live.
  [[nodiscard]] std::optional<BlockId> Pick(GcPolicy policy);

 private:
  static constexpr std::uint32_t kNoSlot = 0xFFFFFFFF;

  struct Entry {
    std::uint32_t slot = kNoSlot;
    std::uint64_t closed = 0;
  };
  struct Bucket {
    std::vector<std::uint64_t> words;
    std::size_t first_word = 0;  // no bit is set before it
    std::uint32_t blocks = 0;
  };

  static void Set(Bucket& bucket, std::uint32_t slot);
  static void Clear(Bucket& bucket, std::uint32_t slot);
  // Of a bucket that is not empty.
  [[nodiscard]] BlockId Oldest(Bucket& bucket) const;
  void Compact();

  std::uint32_t pages_per_block_;
  IdTable<BlockId, Entry> entries_;
  std::vector<BlockId> slots_;  // in closing order, with gaps where blocks have left
  std::vector<Bucket> buckets_;
  std::uint64_t clock_ = 0;
};

}  // namespace nandbed::page_ftl
