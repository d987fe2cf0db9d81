#include "ftl/log_block/merger.h"

#include <algorithm>

namespace nandbed::log_block {

using page_ftl::kSeal;
using page_ftl::kUnmapped;

Merger::Merger(const Parts& parts)
    : Collector(parts),
      end_(layout_.EndOfDisk(settings_.disk_bytes)),
      merges_(parts.options.merges) {
  for (Unit unit; FirstPage(unit) < end_; ++unit) {
    if (LiesInSeveralBlocks(unit)) logs_.push_back({unit});
  }
}

WearOutlook Merger::Outlook() const {
  WearOutlook outlook = Collector::Outlook();
  outlook.pools.front().filled = 0;  // a merge costs the same however few blocks are spare
  return outlook;
}

std::optional<Stream> Merger::StreamFor(LogicalPage page) {
  const Unit unit = UnitOf(page);
  // The last write may have filled its log, which must not push out one that has room.
  if (!logs_.empty() && logs_.back().stream && !TakesWrites(logs_.back()) && !Merge(logs_.back()))
    return std::nullopt;
  if (const auto log = std::ranges::find(logs_, unit, &Log::unit); log != logs_.end()) {
    if (TakesWrites(*log)) {
      std::rotate(log, log + 1, logs_.end());
      return logs_.back().stream;
    }
    if (!Merge(*log)) return std::nullopt;
  }
  while (logs_.size() >= settings_.log_blocks) {
    if (!Merge(logs_.front())) return std::nullopt;
  }
  if (!Level()) return std::nullopt;
  return logs_.emplace_back(Log{unit, IdleStream()}).stream;
}

bool Merger::Merge(Log log) {
  const std::optional<LogicalPage> rest = EndOfOrderedPages(log);
  const LogicalPage end = EndOf(log.unit);
  if (rest == end) {
    Count(&MergeCounters::switches);
  } else if (rest && log.stream && map_.HasOpenBlock(*log.stream)) {
    if (!CopyPages(*rest, end, *log.stream)) return false;
    Count(&MergeCounters::partial);
  } else {
    if (!CopyWhole(log.unit)) return false;
    Count(&MergeCounters::full);
  }
  DropLog(log.unit);
  return MakeRoom();
}

bool Merger::CopyWhole(Unit unit) {
  if (NeedsSeal() && !sheets_.Seal(Stream::kHost)) return false;
  const bool copied = CopyPages(FirstPage(unit), EndOf(unit), Stream::kMerged);
  map_.End(Stream::kMerged);
  return copied;
}

// Recovery stops reading a block at its first blank pages, so holes are closed up.
bool Merger::CopyPages(LogicalPage first, LogicalPage end, Stream stream) {
  std::vector<LogicalPage> pages;
  for (LogicalPage page = first; page < end; ++page) {
    if (map_.PlaceOf(page) != kUnmapped) pages.push_back(page);
  }
  return RewriteAll(stream, pages);
}

void Merger::DropLog(Unit unit) {
  const auto log = std::ranges::find(logs_, unit, &Log::unit);
  if (log == logs_.end()) return;
  if (const std::optional<Stream> stream = log->stream) map_.End(*stream);
  logs_.erase(log);
}

void Merger::Count(std::uint64_t MergeCounters::*kind) const {
  if (merges_ != nullptr) ++(merges_->*kind);
}

std::uint32_t Merger::FilledBlocks() const {
  const std::uint32_t pages = end_.value - layout_.first_disk_page().value;
  return DivideUp(pages, geometry_.pages_per_block) + settings_.log_blocks + layout_.table_blocks();
}

// With one for the next log or merge.
std::size_t Merger::FreeBlocksWanted() const { return Collector::FreeBlocksWanted() + 1; }

// Merges leave empty blocks. Failing those, the tables' blocks go before a unit is disturbed.
std::optional<BlockId> Merger::PickVictim(bool urgent) {
  const std::optional<BlockId> emptiest = Collector::PickVictim(urgent);
  if (urgent || !emptiest || !OwnerOf(*emptiest)) return emptiest;
  std::optional<BlockId> shared;
  for (BlockId block; block.value < geometry_.blocks; ++block) {
    const std::uint32_t fewest = shared ? map_.LiveIn(*shared) : geometry_.pages_per_block;
    if (map_.victims().Contains(block) && map_.LiveIn(block) < fewest && !OwnerOf(block))
      shared = block;
  }
  return shared ? shared : emptiest;
}

bool Merger::Collect(BlockId block) {
  const std::optional<Unit> unit = OwnerOf(block);
  if (!unit || map_.pool().free_blocks() < FreeBlocksWanted()) return Collector::Collect(block);
  const std::uint32_t erases = map_.pool().entry(block).erases;
  if (!CopyWhole(*unit)) return false;
  DropLog(*unit);
  // After failures, it may have been taken as soon as it was empty.
  return map_.pool().entry(block).erases != erases || Collector::Collect(block);
}

Unit Merger::UnitOf(LogicalPage page) const {
  return Unit((page.value - layout_.first_disk_page().value) / geometry_.pages_per_block);
}

LogicalPage Merger::FirstPage(Unit unit) const {
  return layout_.first_disk_page() + unit.value * geometry_.pages_per_block;
}

LogicalPage Merger::EndOf(Unit unit) const { return std::min(FirstPage(unit + 1), end_); }

bool Merger::LiesInSeveralBlocks(Unit unit) const {
  std::optional<BlockId> first;
  for (LogicalPage page = FirstPage(unit); page < EndOf(unit); ++page) {
    if (!page_ftl::OnFlash(map_.PlaceOf(page))) continue;
    const BlockId block = geometry_.BlockOf(map_.PlaceOf(page));
    if (first.value_or(block) != block) return true;
    first = block;
  }
  return false;
}

std::optional<Unit> Merger::OwnerOf(BlockId block) const {
  if (map_.LiveIn(block) == 0 || map_.HoldsSeal(block)) return std::nullopt;
  std::optional<Unit> unit;
  for (PageId place = geometry_.FirstPage(block); place < geometry_.FirstPage(block + 1); ++place) {
    const LogicalPage page = map_.OwnerOf(place);
    if (page == kSeal) continue;
    if (layout_.IsSheet(page) || unit.value_or(UnitOf(page)) != UnitOf(page)) return std::nullopt;
    unit = UnitOf(page);
  }
  return unit;
}

bool Merger::TakesWrites(const Log& log) const {
  return log.stream && (map_.HasOpenBlock(*log.stream) || !map_.LastPage(*log.stream));
}

std::optional<LogicalPage> Merger::EndOfOrderedPages(const Log& log) const {
  const std::optional<PageId> last = log.stream ? map_.LastPage(*log.stream) : std::nullopt;
  if (!last) return std::nullopt;
  LogicalPage page = FirstPage(log.unit);
  for (PageId place = geometry_.FirstPage(geometry_.BlockOf(*last)); place <= *last; ++place) {
    if (page == EndOf(log.unit)) return std::nullopt;
    if (map_.PlaceOf(page) != place && map_.PlaceOf(page) != kUnmapped) return std::nullopt;
    ++page;
  }
  return page;
}

Stream Merger::IdleStream() const {
  auto stream = Stream::kFirstExtra;
  while (std::ranges::find(logs_, stream, &Log::stream) != logs_.end())
    stream = Stream{static_cast<std::uint32_t>(stream) + 1};
  return stream;
}

}  // namespace nandbed::log_block
