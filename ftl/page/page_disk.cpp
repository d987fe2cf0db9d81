#include "ftl/page/page_disk.h"

#include <fmt/format.h>

#include <algorithm>

namespace nandbed::page_ftl {
namespace {

// A single seal may be torn, and fade. The second shows the next run that the first was not.
constexpr std::uint32_t kSealsAtRest = 2;

}  // namespace

PageDisk::PageDisk(Nand& nand, EccCounters& counters, const MountOptions& options,
                   const StateSource& source, CollectorMaker make_collector)
    : store_(nand, counters),
      layout_(store_.geometry()),
      state_(source(store_, layout_)),
      map_(store_, layout_, state_, options.cycles_per_erase),
      sheets_(map_, layout_, store_.geometry(), state_.settings),
      collector_(
          make_collector({map_, sheets_, layout_, nand.profile(), state_.settings, options})),
      page_(store_.geometry().page_bytes),
      writable_(options.writable) {
  if (writable_) out_of_room_ = !Repair();
}

bool PageDisk::Repair() {
  const LogicalPage in_flight = state_.scan.in_flight;
  // Before all else: only the newest page on the chip is known to be in doubt.
  if (in_flight != kSeal) {
    if (!collector_->Rewrite(Stream::kHost, in_flight) || !MakeRoom()) return false;
  }
  for (const Sheet sheet : std::set(state_.damaged_sheets.begin(), state_.damaged_sheets.end())) {
    if (!MakeRoom() || !sheets_.Save(Stream::kHost, sheet)) return false;
  }
  // The evidence that a page is lost may be erased, so record the loss itself.
  for (auto page = layout_.first_disk_page(); page.value < store_.geometry().pages(); ++page) {
    if (map_.PlaceOf(page) != kLost) continue;
    if (!MakeRoom() || !collector_->Rewrite(Stream::kHost, page)) return false;
  }
  return SaveTrimsAndSeal(kSealsAtRest);
}

std::string_view PageDisk::read_only_reason() const {
  if (collector_->worn_out()) return "too many blocks have gone bad, and no spare ones are left";
  if (map_.out_of_sequences()) return "the FTL's sequence numbers are used up";
  if (out_of_room_) return "no free block is left to write to";
  return {};
}

IoStatus PageDisk::Read(std::uint64_t offset, MutableBytes data) {
  const IoStatus status =
      ForEachPiece({offset, data.size()}, page_.size(), [&](const Piece& piece) {
        if (piece.before + piece.length < data.size() &&
            map_.InOneRun(PageOf(piece), PageOf(piece) + 1))
          map_.ReadAhead();
        return ReadPiece(piece, data.subspan(piece.before, piece.length));
      });
  store_.nand().StopReadingAhead();  // or a fault injected now could miss the page on its way
  return status;
}

IoStatus PageDisk::Write(std::uint64_t offset, Bytes data) {
  return ForEachPiece({offset, data.size()}, page_.size(), [&](const Piece& piece) {
    return NoteChange(piece, WritePiece(piece, data.subspan(piece.before, piece.length)));
  });
}

IoStatus PageDisk::Trim(Range range) {
  if (!writable_ || !read_only_reason().empty()) {
    (void)MakeRoom();  // which records the failure that has worn it out
    return IoStatus::kReadOnly;
  }
  return ForEachPiece(range, page_.size(),
                      [&](const Piece& piece) { return NoteChange(piece, TrimPiece(piece)); });
}

IoStatus PageDisk::NoteChange(const Piece& piece, IoStatus status) {
  host_changed_ |= status == IoStatus::kOk;
  const std::uint64_t left = disk_bytes() - std::uint64_t{piece.unit} * page_.size();
  if (status == IoStatus::kOk && piece.length == std::min<std::uint64_t>(page_.size(), left))
    map_.ledger().NoteReplaced(PageOf(piece));
  return status;
}

IoStatus PageDisk::ReadPiece(const Piece& piece, MutableBytes data) {
  const bool whole = piece.length == page_.size();
  const SectorSet lost = map_.Read(PageOf(piece), whole ? data : MutableBytes(page_));
  if ((lost & piece.touched()) != kNoSectors) return IoStatus::kUnreadable;
  if (!whole) std::copy_n(&page_[piece.start], piece.length, data.begin());
  if (!writable_ || out_of_room_) return IoStatus::kOk;
  if (const PageMap::Refresh extent = map_.RefreshAfterRead(PageOf(piece));
      extent != PageMap::Refresh::kNothing) {
    out_of_room_ = !collector_->Refresh(PageOf(piece), extent);
  }
  return IoStatus::kOk;
}

IoStatus PageDisk::WritePiece(const Piece& piece, Bytes data) {
  const std::optional<Stream> stream = PrepareWrite(PageOf(piece));
  if (!stream) return Outcome(false);
  if (piece.length == page_.size()) return Outcome(map_.Append(*stream, PageOf(piece), data));
  const std::optional<SectorSet> lost = LoadAround(piece);
  if (!lost) return IoStatus::kUnreadable;
  Copy(data, MutableBytes(page_).subspan(piece.start));
  return Outcome(map_.Append(*stream, PageOf(piece), page_, *lost));
}

IoStatus PageDisk::TrimPiece(const Piece& piece) {
  if (map_.PlaceOf(PageOf(piece)) == kUnmapped) return IoStatus::kOk;
  if (piece.length != page_.size()) {
    const std::optional<SectorSet> lost = LoadAround(piece);
    if (!lost) return IoStatus::kUnreadable;
    std::fill_n(&page_[piece.start], piece.length, 0);
    if (*lost != kNoSectors || std::ranges::any_of(page_, [](auto byte) { return byte != 0; })) {
      const std::optional<Stream> stream = PrepareWrite(PageOf(piece));
      return Outcome(stream && map_.Append(*stream, PageOf(piece), page_, *lost));
    }
  }
  if (sheets_.unsaved_trims() != layout_.SheetAbout(PageOf(piece))) {
    if (!Step() || !sheets_.SaveTrims(Stream::kHost) || !collector_->PrepareChange(Stream::kHost))
      return Outcome(false);
  }
  map_.Unmap(PageOf(piece));
  sheets_.NoteTrim(PageOf(piece));
  return IoStatus::kOk;
}

std::optional<SectorSet> PageDisk::LoadAround(const Piece& piece) {
  const SectorSet lost = map_.Read(PageOf(piece), page_) & ~piece.covered();
  if ((lost & piece.touched()) != kNoSectors) return std::nullopt;
  return lost;
}

IoStatus PageDisk::Flush() {
  // A seal takes a page, as a write does. If there is no room, Settle says so.
  if (map_.seals() == 0) (void)Step();
  return Settle(1);
}

IoStatus PageDisk::Settle(std::uint32_t seals) {
  if (writable_ && !SaveTrimsAndSeal(seals)) out_of_room_ = true;
  // Recovery may give up changes that no seal follows.
  host_changed_ &= map_.ledger().changed();
  return sheets_.unsaved_trims() || host_changed_ ? IoStatus::kReadOnly : IoStatus::kOk;
}

IoStatus PageDisk::Close() {
  for (Sheet sheet; sheet < layout_.first_bitmap(); ++sheet) {
    if (!map_.pool().HasUnsavedErases(sheet) || !MakeRoom()) continue;
    if (!sheets_.Save(Stream::kHost, sheet)) out_of_room_ = true;
  }
  return Settle(kSealsAtRest);
}

// Leaves no trim in memory and a seal as the newest page. Recovery then has no page to doubt, so
// a flushed page that later decays gives an error, and not its older contents.
bool PageDisk::SaveTrimsAndSeal(std::uint32_t seals) {
  while (sheets_.unsaved_trims() || map_.seals() < seals) {
    // Even a disk that has just turned read-only may have room for these.
    const bool room = MakeRoom();
    if (!sheets_.Seal(Stream::kHost)) return false;
    if (!room || (map_.pool().SheetDue() && !MakeRoom())) {
      while (map_.seals() < seals && sheets_.Seal(Stream::kHost)) continue;
      return false;
    }
  }
  return true;
}

bool PageDisk::MakeRoom() {
  if (!writable_ || out_of_room_) return false;
  out_of_room_ = !collector_->MakeRoom();
  return !out_of_room_;
}

bool PageDisk::Step() {
  if (!writable_ || out_of_room_) return false;
  out_of_room_ = !collector_->Step();
  return !out_of_room_;
}

std::optional<Stream> PageDisk::PrepareWrite(LogicalPage page) {
  const std::optional<Stream> stream = Step() ? collector_->StreamFor(page) : std::nullopt;
  return stream && collector_->PrepareChange(*stream) ? stream : std::nullopt;
}

IoStatus PageDisk::Outcome(bool had_room) {
  if (had_room) return IoStatus::kOk;
  out_of_room_ = writable_;
  return IoStatus::kReadOnly;
}

Extent PageDisk::ExtentAt(Range range) const {
  return ExtentOf(range, page_.size(),
                  [&](const Piece& piece) { return map_.PlaceOf(PageOf(piece)) != kUnmapped; });
}

Location PageDisk::Locate(std::uint64_t offset) const {
  const PageId place =
      map_.PlaceOf(layout_.first_disk_page() + static_cast<std::uint32_t>(offset / page_.size()));
  if (!OnFlash(place)) return {place == kLost ? Location::Kind::kLost : Location::Kind::kUnmapped};
  const Nand& nand = store_.nand();
  const auto plane =
      static_cast<std::uint32_t>(offset % page_.size() * nand.planes() / page_.size());
  Location location{Location::Kind::kOnFlash, nand.PageIn(plane, place)};
  if (nand.planes() == 2) location.twin = nand.PageIn(1 - plane, place);
  return location;
}

WearOutlook PageDisk::Outlook() const {
  WearOutlook outlook = collector_->Outlook();
  const std::uint32_t planes = store_.nand().planes();
  outlook.surplus_erases *= planes;
  for (WearOutlook::Pool& pool : outlook.pools) {
    pool.end = BlockId(pool.end.value * planes);
    pool.needed *= planes;
    pool.filled *= planes;
  }
  return outlook;
}

std::vector<std::string> PageDisk::Check() {
  std::vector<std::string> problems;
  for (LogicalPage copy = kSeal + 1; layout_.IsSheet(copy); ++copy) {
    if (map_.Read(copy, page_) == kNoSectors) continue;
    const Sheet sheet = Layout::SheetIn(copy);
    problems.push_back(fmt::format("a copy of the FTL's {} sheet {} is unreadable",
                                   sheet < layout_.first_bitmap() ? "block table" : "trim bitmap",
                                   sheet.value));
  }
  ListUnreadable(disk_bytes(), page_.size(), problems,
                 [&](const Piece& piece) { return map_.Read(PageOf(piece), page_); });
  return problems;
}

}  // namespace nandbed::page_ftl
