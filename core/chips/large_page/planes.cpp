#include "core/chips/large_page/planes.h"

#include <algorithm>

namespace nandbed::large_page {

void Plane::DropViews() {
  if (for_copy_back && !output.empty() && output.data() != buffer.bytes().data())
    buffer.Put(0, output);
  output = {};
  fetched = {};
}

Planes::Planes(Array& array, const Features& features, const OtpArea& otp)
    : array_(array), features_(features), otp_(otp) {
  for (Plane& plane : planes_) plane.buffer = PageRegister(array.profile().cell_bytes());
  if (array.profile().hides_parity()) ecc_.emplace(array.profile());
}

bool Planes::Hold(Source source) const {
  return std::ranges::any_of(planes_, [&](const Plane& plane) { return plane.Holds(source); });
}

void Planes::BeginInput(Source source) {
  for (Plane& plane : planes_) {
    plane.for_copy_back &= source == Source::kCopyBack;
    plane.DropViews();
  }
}

void Planes::PrepareInput(Source source, PageId row, bool second_of_pair) {
  Select(row);
  Plane& plane = selected();
  if (source == Source::kHost) {
    plane.buffer.Clear();
    plane.programmed = false;
    if (!second_of_pair) Beside(row).programmed = false;
    return;
  }
  if (plane.Holds(source)) return;
  if (source == Source::kCopyBack) array_.Record(Violation::kCopyBackAcrossPlanes);
  plane.buffer = Beside(row).buffer;
}

void Planes::EndInput() {
  if (ecc_on()) ecc_->Encode(selected().buffer.bytes());
  selected().programmed = true;
}

// A sector's hidden parity can be programmed only once.
void Planes::CountSectors(PageId page, Bytes bits) {
  const std::uint32_t limit = array_.profile().rules.programs_per_sector;
  if (limit == 0 || (ecc_ && !ecc_on())) return;
  const Geometry& geometry = array_.profile().geometry;
  const std::uint32_t count = geometry.sectors_per_page();
  const std::size_t share = geometry.spare_bytes / count;
  std::uint32_t parts = 0;
  for (SectorId sector; sector.value < count; ++sector) {
    if (IsErased(SectorOf(bits, sector)) &&
        IsErased(bits.subspan(geometry.page_bytes + sector.value * share, share))) {
      continue;
    }
    parts |= 1U << (count > 16 ? sector.value / 2 : sector.value);
  }
  array_.CountParts(page, parts, limit == 1 ? parts : 0);
}

void Planes::Deliver(Plane& plane) {
  plane.output = plane.fetched;
  plane.programmed = false;
  if (!ecc_on()) return;
  plane.ecc = ecc_->Correct(plane.output, plane.buffer.bytes());
  // A host cannot learn this number, so the chip adds it to the statistics itself.
  array_.image().counters().ecc.corrected_bits += plane.ecc.corrected_bits;
}

void Planes::ForgetResults() {
  for (Plane& plane : planes_) {
    plane.failed = plane.failed_before = plane.was_protected = false;
    plane.ecc = {};
  }
}

void Planes::OnReset() {
  ForgetResults();
  for (Plane& plane : planes_) {
    plane.output = plane.fetched = {};
    plane.for_copy_back = plane.programmed = false;
  }
}

unsigned Planes::AddResults(unsigned status, View view, bool idle) const {
  const bool each = view == View::kEach;
  for (std::size_t i = 0; i < planes_.size(); ++i) {
    const Plane& plane = planes_[i];
    if (view == View::kSelected && i != selected_) continue;
    if (idle && plane.failed) status |= raw::kStatusFailed | (each ? 0x02U << i : 0);
    if (plane.failed_before) status |= each ? 0x08U << i : 0x02U;
    if (view == View::kSelected && plane.was_protected) status &= ~unsigned{raw::kStatusWritable};
    if (FlagsEcc(plane.ecc)) status |= raw::kStatusEcc;
  }
  return status;
}

bool Planes::FlagsEcc(const HiddenEcc::Result& result) const {
  if (features_.InMode(raw::kModeReportFailures)) return result.uncorrectable;
  return !result.uncorrectable && result.most_in_a_sector != 0 &&
         result.most_in_a_sector >= array_.profile().reliability.on_die_rewrite_bits;
}

}  // namespace nandbed::large_page
