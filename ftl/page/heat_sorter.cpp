#include "ftl/page/heat_sorter.h"

#include <algorithm>
#include <utility>

namespace nandbed::page_ftl {
namespace {

// Of a block that was written before sorting began, or since the block table was saved.
constexpr Heat kAssumedHeat = 2;

}  // namespace

void HeatSorter::Use(Heat heats, std::size_t least_free) {
  least_free_ = least_free;
  if (heats == heats_) return;
  for (int heat = heats; heat < heats_; ++heat) map_.End(StreamOf(heat));
  heats_ = heats;
  next_in_run_ = kSeal;
  for (Heat heat = 1; heat <= heats_; ++heat)
    map_.SetHeat(StreamOf(heat), heats_ == 2 ? kUnknownHeat : heat);
}

Stream HeatSorter::ForWrite(LogicalPage page) {
  if (heats_ == 2) return Stream::kHost;
  // Pages that are written in order stay together, to be read as a run.
  if (std::exchange(next_in_run_, page + 1) != page) {
    const PageId place = map_.PlaceOf(page);
    run_stream_ = StreamOf((OnFlash(place) ? HeatOf(geometry_.BlockOf(place)) : 1) + 1);
  }
  return OrElse(run_stream_, Stream::kHost);
}

Stream HeatSorter::ForPagesOf(BlockId victim) const {
  return OrElse(StreamOf(HeatOf(victim) - 1), Stream::kMoved);
}

Heat HeatSorter::HeatOf(BlockId block) const {
  const Heat heat = map_.pool().entry(block).heat;
  return std::min(heat == kUnknownHeat ? kAssumedHeat : heat, heats_);
}

Stream HeatSorter::StreamOf(int heat) const {
  if (heat <= 1) return Stream::kMoved;
  if (heat >= heats_) return Stream::kHost;
  return static_cast<Stream>(static_cast<int>(Stream::kFirstExtra) + heat - 2);
}

Stream HeatSorter::OrElse(Stream wanted, Stream other) const {
  if (wanted < Stream::kFirstExtra) return wanted;
  return map_.HasOpenBlock(wanted) || map_.pool().free_blocks() >= least_free_ ? wanted : other;
}

}  // namespace nandbed::page_ftl
