#include "core/chips/large_page/otp_area.h"

namespace nandbed::large_page {

void OtpArea::OnArrayMode(bool writable) {
  if (!open()) shows_lock_ = false;
  // Such a part needs no program after the feature.
  if (open_for_whole_pages() && open_for_locking() && writable)
    array_.image().state().fuses.otp_locked = 1;
}

void OtpArea::Lock() {
  array_.image().state().fuses.otp_locked = 1;
  shows_lock_ = profile_.Has(Group::kOtpBlock);
}

std::optional<PageId> OtpArea::PageAt(PageId row, std::size_t column) {
  shows_lock_ = profile_.Has(Group::kOtpBlock) && locked();
  const std::uint32_t index = row.value - profile_.rules.otp_row;
  array_.NoteAddressed(index < profile_.rules.otp_pages ? array_.OtpPage(index)
                                                        : Incident::kNoPage);
  if (index >= profile_.rules.otp_pages || (column != 0 && profile_.Has(Group::kOtpPages))) {
    array_.Record(Violation::kOtpAddress);
  }
  if (index >= profile_.rules.otp_pages) return std::nullopt;
  return array_.OtpPage(index);
}

bool OtpArea::MayProgram(PageId page) {
  if (!array_.IsOtp(page) || locked()) return false;
  const auto programs = array_.image().state(page).programs;
  if (!profile_.Has(Group::kOtpPages)) {
    if (programs >= profile_.rules.programs_per_page) array_.Record(Violation::kTooManyPrograms);
    return true;
  }
  // Such a page protects itself once programmed.
  if (programs != 0) {
    array_.Record(Violation::kOtpRewrite);
    return false;
  }
  const Geometry& geometry = profile_.geometry;
  if (geometry.IndexInBlock(page) < array_.image().state(geometry.BlockOf(page)).pages_reached) {
    array_.Record(Violation::kPageOrder);
  }
  return true;
}

}  // namespace nandbed::large_page
