#include "ftl/page/page_disk.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

namespace nandbed::page_ftl {
namespace {

SectorId SectorAt(std::size_t byte) {
  return SectorId(static_cast<std::uint32_t>(byte / kSectorBytes));
}

SectorSet SectorsTouched(std::size_t start, std::size_t length) {
  return Sectors(SectorAt(start), SectorAt(start + length - 1) + 1);
}

SectorSet SectorsCovered(std::size_t start, std::size_t length) {
  return Sectors(SectorAt(start + kSectorBytes - 1), SectorAt(start + length));
}

}  // namespace

PageDisk::PageDisk(Nand& nand, EccCounters& counters, bool writable, const StateSource& source)
    : store_(nand, counters),
      layout_(store_.geometry()),
      state_(source(store_, layout_)),
      log_(store_, layout_, state_),
      sheets_(log_, layout_, store_.geometry(), state_.settings),
      collector_(log_, sheets_, layout_, nand.profile(), state_.settings),
      page_(store_.geometry().page_bytes),
      writable_(writable) {
  if (writable) out_of_room_ = !Repair();
}

bool PageDisk::Repair() {
  const LogicalPage in_flight = state_.scan.in_flight;
  // Before all else: only the newest page on the chip is known to be in doubt.
  if (in_flight != kSeal) {
    if (!collector_.Rewrite(Stream::kHost, in_flight) || !MakeRoom()) return false;
  }
  for (const Sheet sheet : state_.damaged_sheets) {
    if (!MakeRoom() || !sheets_.Save(Stream::kHost, sheet)) return false;
  }
  // The evidence that a page is lost may be erased, so record the loss itself.
  for (auto page = layout_.first_disk_page(); page.value < store_.geometry().pages(); ++page) {
    if (log_.PlaceOf(page) != kLost) continue;
    if (!MakeRoom() || !collector_.Rewrite(Stream::kHost, page)) return false;
  }
  return Settle();
}

std::string_view PageDisk::read_only_reason() const {
  if (collector_.worn_out()) return "too many blocks have gone bad, and no spare ones are left";
  if (log_.out_of_sequences()) return "the FTL's sequence numbers are used up";
  if (out_of_room_) return "no free block is left to write to";
  return {};
}

template <typename Action>
IoStatus PageDisk::ForEachPiece(Range range, Action action) const {
  const std::size_t page_bytes = page_.size();
  Piece piece{layout_.first_disk_page() + static_cast<std::uint32_t>(range.offset / page_bytes),
              range.offset % page_bytes};
  for (; piece.before < range.length; piece.before += piece.length) {
    piece.length = std::min(page_bytes - piece.start, range.length - piece.before);
    if (const IoStatus status = action(piece); status != IoStatus::kOk) return status;
    ++piece.page;
    piece.start = 0;
  }
  return IoStatus::kOk;
}

IoStatus PageDisk::Read(std::uint64_t offset, MutableBytes data) {
  return ForEachPiece({offset, data.size()}, [&](const Piece& piece) {
    return ReadPiece(piece, data.subspan(piece.before, piece.length));
  });
}

IoStatus PageDisk::Write(std::uint64_t offset, Bytes data) {
  return ForEachPiece({offset, data.size()}, [&](const Piece& piece) {
    return WritePiece(piece, data.subspan(piece.before, piece.length));
  });
}

IoStatus PageDisk::Trim(Range range) {
  if (!writable_ || !read_only_reason().empty()) return IoStatus::kReadOnly;
  return ForEachPiece(range, [&](const Piece& piece) { return TrimPiece(piece); });
}

IoStatus PageDisk::ReadPiece(const Piece& piece, MutableBytes data) {
  const bool whole = piece.length == page_.size();
  const SectorSet lost = log_.Read(piece.page, whole ? data : MutableBytes(page_));
  if ((lost & SectorsTouched(piece.start, piece.length)) != kNoSectors)
    return IoStatus::kUnreadable;
  if (!whole) std::copy_n(&page_[piece.start], piece.length, data.begin());
  return IoStatus::kOk;
}

IoStatus PageDisk::WritePiece(const Piece& piece, Bytes data) {
  if (!MakeRoom()) return IoStatus::kReadOnly;
  if (piece.length == page_.size()) return Outcome(log_.Append(Stream::kHost, piece.page, data));
  const std::optional<SectorSet> lost = LoadAround(piece);
  if (!lost) return IoStatus::kUnreadable;
  Copy(data, MutableBytes(page_).subspan(piece.start));
  return Outcome(log_.Append(Stream::kHost, piece.page, page_, *lost));
}

IoStatus PageDisk::TrimPiece(const Piece& piece) {
  if (log_.PlaceOf(piece.page) == kUnmapped) return IoStatus::kOk;
  if (piece.length != page_.size()) {
    const std::optional<SectorSet> lost = LoadAround(piece);
    if (!lost) return IoStatus::kUnreadable;
    std::fill_n(&page_[piece.start], piece.length, 0);
    if (*lost != kNoSectors || std::ranges::any_of(page_, [](auto byte) { return byte != 0; })) {
      return Outcome(MakeRoom() && log_.Append(Stream::kHost, piece.page, page_, *lost));
    }
  }
  if (sheets_.unsaved_trims() != layout_.SheetAbout(piece.page)) {
    if (!MakeRoom() || !sheets_.SaveTrims(Stream::kHost)) return Outcome(false);
  }
  log_.Unmap(piece.page);
  sheets_.NoteTrim(piece.page);
  return IoStatus::kOk;
}

std::optional<SectorSet> PageDisk::LoadAround(const Piece& piece) {
  const SectorSet lost = log_.Read(piece.page, page_) & ~SectorsCovered(piece.start, piece.length);
  if ((lost & SectorsTouched(piece.start, piece.length)) != kNoSectors) return std::nullopt;
  return lost;
}

IoStatus PageDisk::Flush() {
  // Data is on flash already, so without room for a seal only trims can be lost.
  if (writable_ && !Settle()) out_of_room_ = true;
  return sheets_.unsaved_trims() ? IoStatus::kReadOnly : IoStatus::kOk;
}

IoStatus PageDisk::Close() {
  for (Sheet sheet; sheet < layout_.first_bitmap(); ++sheet) {
    if (!log_.pool().HasUnsavedErases(sheet) || !MakeRoom()) continue;
    if (!sheets_.Save(Stream::kHost, sheet)) out_of_room_ = true;
  }
  return Flush();
}

// Leaves no trim in memory and a seal as the newest page. Recovery then has no page to doubt, so
// a flushed page that later decays gives an error, and not its older contents.
bool PageDisk::Settle() {
  while (sheets_.unsaved_trims() || !log_.sealed()) {
    // Even a disk that has just turned read-only may have room for these.
    const bool room = MakeRoom();
    if (!sheets_.SaveTrims(Stream::kHost) || !log_.Seal() || !room) return false;
    if (log_.pool().SheetDue() && !MakeRoom()) return log_.Seal();
  }
  return true;
}

bool PageDisk::MakeRoom() {
  if (!writable_ || out_of_room_) return false;
  out_of_room_ = !collector_.MakeRoom();
  return !out_of_room_;
}

IoStatus PageDisk::Outcome(bool had_room) {
  if (had_room) return IoStatus::kOk;
  out_of_room_ = true;
  return IoStatus::kReadOnly;
}

Extent PageDisk::ExtentAt(Range range) const {
  Extent extent;
  (void)ForEachPiece(range, [&](const Piece& piece) {
    const bool stored = log_.PlaceOf(piece.page) != kUnmapped;
    if (piece.before != 0 && stored != extent.stored) return IoStatus::kOutOfRange;
    extent = {piece.before + piece.length, stored};
    return IoStatus::kOk;
  });
  return extent;
}

std::vector<std::string> PageDisk::Check() {
  std::vector<std::string> problems;
  for (LogicalPage copy = kSeal + 1; layout_.IsSheet(copy); ++copy) {
    if (log_.Read(copy, page_) == kNoSectors) continue;
    const Sheet sheet = Layout::SheetIn(copy);
    problems.push_back(fmt::format("a copy of the FTL's {} sheet {} is unreadable",
                                   sheet < layout_.first_bitmap() ? "block table" : "trim bitmap",
                                   sheet.value));
  }
  std::vector<Range> unreadable;
  (void)ForEachPiece({0, disk_bytes()}, [&](const Piece& piece) {
    SectorSet lost = log_.Read(piece.page, page_) & SectorsTouched(0, piece.length);
    for (; lost != kNoSectors; lost &= lost - 1) {
      const auto offset = piece.before + std::uint64_t{kSectorBytes} *
                                             static_cast<std::uint64_t>(std::countr_zero(lost));
      if (unreadable.empty() || unreadable.back().end() != offset)
        unreadable.push_back({offset, 0});
      unreadable.back().length += kSectorBytes;
    }
    return IoStatus::kOk;
  });
  for (const Range& range : unreadable) {
    problems.push_back(
        fmt::format("{} bytes at disk offset {} are unreadable", range.length, range.offset));
  }
  return problems;
}

}  // namespace nandbed::page_ftl
