#include "ftl/page/victim_queue.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace nandbed::page_ftl {

// Twice as many slots as blocks, so that compacting costs a constant for each Add.
VictimQueue::VictimQueue(const Geometry& geometry)
    : pages_per_block_(geometry.pages_per_block),
      entries_(geometry.blocks, {}),
      buckets_(geometry.pages_per_block + 1,
               {.words = std::vector<std::uint64_t>(DivideUp(2 * geometry.blocks, 64U))}) {}

void VictimQueue::Add(BlockId block, std::uint32_t live) {
  if (slots_.size() == 64 * buckets_.front().words.size()) Compact();
  entries_[block] = {static_cast<std::uint32_t>(slots_.size()), clock_++};
  slots_.push_back(block);
  Set(buckets_[live], entries_[block].slot);
}

void VictimQueue::Remove(BlockId block, std::uint32_t live) {
  Clear(buckets_[live], std::exchange(entries_[block].slot, kNoSlot));
}

void VictimQueue::NoteLoss(BlockId block, std::uint32_t live) {
  Clear(buckets_[live + 1], entries_[block].slot);
  Set(buckets_[live], entries_[block].slot);
}

std::optional<BlockId> VictimQueue::Pick(GcPolicy policy) {
  std::optional<BlockId> best;
  std::uint64_t best_benefit = 0;
  std::uint64_t best_cost = 1;
  for (std::uint32_t live = 0; live < pages_per_block_; ++live) {
    if (buckets_[live].blocks == 0) continue;
    const BlockId block = Oldest(buckets_[live]);
    if (policy == GcPolicy::kGreedy) return block;
    const bool fifo = policy == GcPolicy::kFifo;
    const std::uint64_t benefit = Age(block) * (fifo ? 1 : pages_per_block_ - live);
    const std::uint64_t cost = fifo ? 1 : live;
    if (benefit * best_cost > best_benefit * cost) {
      best = block;
      best_benefit = benefit;
      best_cost = cost;
    }
  }
  return best;
}

void VictimQueue::Set(Bucket& bucket, std::uint32_t slot) {
  bucket.words[slot / 64] |= std::uint64_t{1} << (slot % 64);
  bucket.first_word = std::min<std::size_t>(bucket.first_word, slot / 64);
  ++bucket.blocks;
}

void VictimQueue::Clear(Bucket& bucket, std::uint32_t slot) {
  bucket.words[slot / 64] &= ~(std::uint64_t{1} << (slot % 64));
  --bucket.blocks;
}

BlockId VictimQueue::Oldest(Bucket& bucket) const {
  while (bucket.words[bucket.first_word] == 0) ++bucket.first_word;
  const auto bit = static_cast<std::size_t>(std::countr_zero(bucket.words[bucket.first_word]));
  return slots_[64 * bucket.first_word + bit];
}

void VictimQueue::Compact() {
  std::vector<std::uint32_t> renumbered(slots_.size());
  std::uint32_t kept = 0;
  for (std::uint32_t slot = 0; slot < slots_.size(); ++slot) {
    const BlockId block = slots_[slot];
    if (entries_[block].slot != slot) continue;
    renumbered[slot] = entries_[block].slot = kept;
    slots_[kept++] = block;
  }
  slots_.resize(kept);
  // Slots only move down, so each bitset can be rewritten in place from its start.
  for (Bucket& bucket : buckets_) {
    bucket.blocks = 0;
    for (std::size_t i = 0; i < bucket.words.size(); ++i) {
      for (std::uint64_t word = std::exchange(bucket.words[i], 0); word != 0; word &= word - 1) {
        Set(bucket, renumbered[64 * i + static_cast<std::size_t>(std::countr_zero(word))]);
      }
    }
  }
}

}  // namespace nandbed::page_ftl
