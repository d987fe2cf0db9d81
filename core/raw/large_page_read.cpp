// Page reads: plain, for copy-back, through the cache, and of two planes.

#include "core/raw/large_page_chip.h"

namespace nandbed {

using Work = Engine::Work;

void LargePageChip::ConfirmRead(std::uint8_t code) {
  // 60h twice names a page in each plane, and no column.
  const bool by_rows = half_ && half_->work == Work::kErase;
  if (by_rows ? !profile_.Has(Group::kTwoPlaneRead) : code == raw::kPlaneCacheRead) {
    return Refuse(Violation::kOutOfSequence);
  }
  if (!Addressed(by_rows ? Mode::kRowSetup : Mode::kReadSetup)) return;
  if (by_rows) column_ = 0;
  Rows rows = TakeRows(Work::kRead);
  if (in_otp()) {
    if (code != raw::kReadConfirm) return Refuse(Violation::kNotAllowedInOtp);
    rows.pages[0] = OtpPageAt(row_).value_or(array_.OtpPage(geometry_.IndexInBlock(row_)));
  }
  StartRead(rows, code == raw::kReadForCopyBack);
  must_select_plane_ = by_rows;
  Enter(Mode::kOutput);
}

void LargePageChip::StartRead(Rows rows, bool for_copy_back) {
  rows_ = rows;
  reading_for_copy_back_ = for_copy_back;
  plane_ = PlaneOf(rows.pages[0]);
  reply_.clear();
  shows_array_ready_ = false;
  for (Plane& plane : planes_) plane.ecc = {};
  const bool both = rows.count == 2;
  Duration time = both ? timing_.plane_read : timing_.read;
  if (firmware_mode_) time = both ? timing_.firmware_plane_read : timing_.firmware_read;
  if (for_copy_back) time = both ? timing_.plane_copy_read : timing_.copy_read;
  StartBusy(Work::kRead, time);
}

void LargePageChip::FinishRead() {
  for (const PageId page : rows_) {
    Plane& plane = planes_[PlaneOf(page)];
    if (array_.image().state(page).firmware_mode != 0 && !firmware_mode_) {
      array_.Record(Violation::kFirmwarePage);
    }
    plane.fetched = array_.Read(page);
    plane.for_copy_back = reading_for_copy_back_;
    plane.was_protected = !array_.IsOtp(page) && locks_.Protects(geometry_.BlockOf(page));
    if (cache_ == Cache::kNone) Deliver(plane, plane.fetched);
  }
}

void LargePageChip::Deliver(Plane& plane, Bytes cells) {
  if (ecc_on()) {
    plane.ecc = ecc_->Correct(cells, plane.buffer.bytes());
    // A host cannot learn this number, so the chip adds it to the statistics itself.
    array_.image().counters().ecc.corrected_bits += plane.ecc.corrected_bits;
  }
  plane.output = cells;
  plane.programmed = false;
}

void LargePageChip::ContinueCacheRead(bool last) {
  if (in_otp()) return Refuse(Violation::kNotAllowedInOtp);
  const bool fetched = rows_.count != 0 && !planes_[PlaneOf(rows_.pages[0])].fetched.empty();
  if (!fetched || reading_for_copy_back_ || (mode_ == Mode::kReadSetup && address_begun()))
    return Refuse(Violation::kOutOfSequence);
  if (!last && geometry_.IndexInBlock(rows_.pages[0] + 1) == 0) {
    array_.Record(Violation::kCacheAcrossBlocks);
    last = true;
  }
  cache_ = Cache::kRead;
  shows_array_ready_ = true;
  waiting_ = last ? raw::kCacheReadLast : raw::kCacheRead;
  ready_at_ = (engine_.busy() ? engine_.ends_at() : array_.now()) + timing_.cache_read;
  reply_.clear();
  column_ = 0;
  must_select_plane_ = rows_.count == 2;
  Enter(Mode::kOutput);
  if (!engine_.busy()) ShiftCache();
}

// Hands the fetched pages to the host, and fetches the next ones while it reads them.
void LargePageChip::ShiftCache() {
  const bool last = std::exchange(waiting_, std::nullopt) == raw::kCacheReadLast;
  for (std::size_t i = 0; i < rows_.count; ++i) {
    Plane& plane = planes_[PlaneOf(rows_.pages[i])];
    Deliver(plane, plane.fetched);
    if (last) {
      plane.fetched = {};
    } else {
      ++rows_.pages[i];
    }
  }
  if (last) {
    cache_ = Cache::kNone;
  } else {
    engine_.Start(Work::kRead, rows_.count == 2 ? timing_.plane_read : timing_.read,
                  timing_.cache_read);
  }
}

void LargePageChip::MoveOutput() {
  if (in_otp() && profile_.Has(Group::kOtpPages)) return Refuse(Violation::kNotAllowedInOtp);
  // 00h and an address, just before, choose the plane.
  if (mode_ == Mode::kReadSetup && address_begun()) {
    if (!Addressed(Mode::kReadSetup)) return;
    if (!in_otp()) plane_ = PlaneOf(row_);
    must_select_plane_ = false;
    reply_.clear();
  }
  if (reply_.empty() && planes_[plane_].output.empty()) return Refuse(Violation::kOutOfSequence);
  Enter(Mode::kOutputMove);
}

std::size_t LargePageChip::Output(MutableBytes data) {
  if (!reply_.empty()) {
    for (std::uint8_t& byte : data) byte = reply_[column_++ % reply_.size()];
    return data.size();
  }
  const Bytes page = planes_[plane_].output;
  if (page.empty()) return RefuseRead(Violation::kOutOfSequence, data);
  if (std::exchange(must_select_plane_, false)) array_.Record(Violation::kPlaneNotSelected);
  if (data.size() >= geometry_.page_bytes) array_.ExpectPageAfter(row_);
  CopyOut(page.first(geometry_.raw_page_bytes()), column_, data);
  return data.size();
}

}  // namespace nandbed
