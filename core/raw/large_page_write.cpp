// Programs and erases: plain, by copy-back, through the cache, and of two planes.

#include <algorithm>

#include "core/raw/large_page_chip.h"

namespace nandbed {
namespace {

using Work = Engine::Work;

// With chunked input, anything shorter than a chunk must be aligned.
constexpr std::size_t kChunkBytes = 32;
constexpr std::size_t kSmallDataBytes = 2;
constexpr std::size_t kSmallDataAlignment = 4;

// A bit for each piece of `piece_bytes` that the bytes from `start` to `end` touch.
std::uint64_t Pieces(std::size_t start, std::size_t end, std::size_t piece_bytes) {
  if (end <= start) return 0;
  return (std::uint64_t{2} << ((end - 1) / piece_bytes)) -
         (std::uint64_t{1} << (start / piece_bytes));
}

}  // namespace

void LargePageChip::BeginInput(Source source) {
  const bool reuses = source == Source::kCopyBack || source == Source::kLastProgram;
  if (reuses && in_otp()) return Refuse(Violation::kNotAllowedInOtp);
  if (half_ && source != source_) return Refuse(Violation::kPlaneSequence);
  const auto holds_source = [&](const Plane& plane) {
    return source == Source::kCopyBack ? plane.for_copy_back : plane.programmed;
  };
  if (reuses && std::ranges::none_of(planes_, holds_source))
    return Refuse(Violation::kOutOfSequence);
  for (Plane& plane : planes_) {
    plane.for_copy_back &= source == Source::kCopyBack;
    plane.DropViews();
  }
  if (!half_) write_enabled_ = writable_;
  source_ = source;
  loaded_.clear();
  reply_.clear();
  Enter(Mode::kInput);
}

// 85h moves the column during input, and otherwise begins a copy-back.
void LargePageChip::MoveInput() {
  if (mode_ != Mode::kInput && mode_ != Mode::kInputMove) return BeginInput(Source::kCopyBack);
  if (in_otp() && profile_.Has(Group::kOtpPages)) return Refuse(Violation::kNotAllowedInOtp);
  if (Addressed(mode_)) Enter(Mode::kInputMove);
}

// The address has named the plane, whose register now gets the data to start from.
void LargePageChip::PrepareRegister() {
  plane_ = in_otp() ? 0 : PlaneOf(row_);
  Plane& plane = planes_[plane_];
  if (source_ == Source::kHost) {
    plane.buffer.Clear();
    plane.programmed = false;
    if (!half_) planes_[1 - plane_].programmed = false;
    return;
  }
  if (source_ == Source::kCopyBack ? plane.for_copy_back : plane.programmed) return;
  if (source_ == Source::kCopyBack) array_.Record(Violation::kCopyBackAcrossPlanes);
  plane.buffer = planes_[1 - plane_].buffer;
}

bool LargePageChip::EndInput() {
  if (!Addressed(mode_ == Mode::kInputMove ? Mode::kInputMove : Mode::kInput)) return false;
  if (source_ == Source::kFuses) {
    Refuse(Violation::kOutOfSequence);
    return false;
  }
  if (source_ == Source::kHost && profile_.rules.chunked_input) CheckChunks();
  Plane& plane = planes_[plane_];
  if (ecc_on()) ecc_->Encode(plane.buffer.bytes());
  plane.programmed = true;
  return true;
}

void LargePageChip::CheckChunks() {
  const std::size_t main = geometry_.page_bytes;
  if (loaded_.size() == 1 && loaded_[0].start == 0 && loaded_[0].end == geometry_.raw_page_bytes())
    return;
  std::uint64_t sectors = 0;
  std::uint64_t shares = 0;
  for (const auto [start, end] : loaded_) {
    const std::size_t length = end - start;
    if (length < kSmallDataBytes || (length < kChunkBytes && start % kSmallDataAlignment != 0)) {
      array_.Record(Violation::kSmallData);
    }
    if (start < main && end > main) array_.Record(Violation::kMainIntoSpare);
    sectors |= Pieces(start, std::min(end, main), kSectorBytes);
    shares |= Pieces(std::max(start, main) - main, std::max(end, main) - main,
                     DivideUp(geometry_.spare_bytes, geometry_.sectors_per_page()));
  }
  if ((shares & ~sectors) != 0) array_.Record(Violation::kSpareWithoutMain);
}

void LargePageChip::ConfirmProgram(std::uint8_t code) {
  const bool input = mode_ == Mode::kInput || mode_ == Mode::kInputMove;
  if (input && (source_ == Source::kFuses ||
                (in_otp() && (array_mode_ & raw::kModeOtpLock) != 0 && loaded_.empty()))) {
    return ProgramFuses();
  }
  if (!EndInput()) return;
  if (source_ == Source::kHost && loaded_.empty() && !half_) {
    return Enter(Mode::kIdle);  // with no data, 10h starts nothing
  }
  if (code == raw::kCacheProgram && (in_otp() || source_ != Source::kHost)) {
    return Refuse(in_otp() ? Violation::kNotAllowedInOtp : Violation::kOutOfSequence);
  }
  waiting_rows_ = TakeRows(Work::kProgram);
  // Once the host has seen the array idle, a page in another block only starts a new sequence.
  if (cache_ == Cache::kProgram && !seen_idle_ &&
      geometry_.BlockOf(waiting_rows_.pages[0]) != geometry_.BlockOf(rows_.pages[0])) {
    array_.Record(Violation::kCacheAcrossBlocks);
  }
  waiting_ = code;
  Enter(Mode::kStatus);
  if (!engine_.busy()) return StartProgram();
  ready_at_ =
      engine_.ends_at() + (code == raw::kCacheProgram ? timing_.cache_program : timing_.program);
}

// Returns false if the page is protected.
bool LargePageChip::QueueProgram(PageId page, bool cached) {
  Plane& plane = planes_[in_otp() ? 0 : PlaneOf(page)];
  if (in_otp()) page = OtpPageAt(page).value_or(page);
  if (!MayChange(page) || (in_otp() && !MayProgramOtp(page))) return false;
  PageState& state = array_.image().state(page);
  if (firmware_mode_) state.firmware_mode = 1;
  if (state.firmware_mode == 0) {
    CountSectors(page, plane.buffer.bytes());
  } else if (state.programs != 0) {
    array_.Record(Violation::kTooManyPrograms);
  }
  // The cache register must be free for the next page.
  if (cached) plane.programming = plane.buffer;
  engine_.Add(page, (cached ? plane.programming : plane.buffer).bytes());
  return true;
}

void LargePageChip::StartProgram() {
  const bool cached = std::exchange(waiting_, std::nullopt) == raw::kCacheProgram;
  const bool follows = cache_ == Cache::kProgram;
  const std::array<bool, 2> failed{planes_[0].failed, planes_[1].failed};
  BeginChange();
  for (std::size_t i = 0; i < planes_.size(); ++i) planes_[i].failed_before = follows && failed[i];
  shows_array_ready_ = cached || follows;
  cache_ = cached ? Cache::kProgram : Cache::kNone;
  seen_idle_ = false;
  rows_ = waiting_rows_;
  // 8Bh repeats the last program, not an older one in the other plane.
  if (rows_.count == 1) planes_[in_otp() ? 1 : 1 - PlaneOf(rows_.pages[0])].programmed = false;

  bool any = false;
  for (const PageId page : rows_) any |= QueueProgram(page, cached);
  for (Plane& plane : planes_) plane.for_copy_back = false;
  if (!any)
    return StartBusy(Work::kOther, write_enabled_ ? timing_.plane_switch : Duration::zero());
  if (cached) {
    engine_.Start(Work::kProgram, timing_.program, timing_.cache_program);
    ready_at_ = array_.now() + timing_.cache_program;
    return;
  }
  Duration time = firmware_mode_ ? timing_.firmware_program : timing_.program;
  if (in_otp()) time = timing_.protected_program;
  StartBusy(Work::kProgram, time);
}

// A sector's hidden parity can be programmed only once.
void LargePageChip::CountSectors(PageId page, Bytes bits) {
  const std::uint32_t limit = profile_.rules.programs_per_sector;
  if (limit == 0 || (ecc_ && !ecc_on())) return;
  const std::uint32_t count = geometry_.sectors_per_page();
  const std::size_t share = geometry_.spare_bytes / count;
  std::uint32_t parts = 0;
  for (SectorId sector; sector.value < count; ++sector) {
    if (IsErased(SectorOf(bits, sector)) &&
        IsErased(bits.subspan(geometry_.page_bytes + sector.value * share, share))) {
      continue;
    }
    parts |= 1U << (count > 16 ? sector.value / 2 : sector.value);
  }
  array_.CountParts(page, parts, limit == 1 ? parts : 0);
}

void LargePageChip::BeginErase() {
  if (mode_ == Mode::kRowSetup && address_begun()) {
    if (!Addressed(Mode::kRowSetup)) return;
    if (in_otp()) return Refuse(Violation::kNotAllowedInOtp);
    if (half_ || !(profile_.Has(Group::kTwoPlaneWrite) || profile_.Has(Group::kTwoPlaneRead))) {
      return Refuse(Violation::kPlaneSequence);
    }
    half_ = {Work::kErase, row_};
  }
  if (!half_) write_enabled_ = writable_;
  Enter(Mode::kRowSetup);
}

void LargePageChip::ConfirmErase() {
  if (half_ && !profile_.Has(Group::kTwoPlaneWrite)) return Refuse(Violation::kOutOfSequence);
  if (!Addressed(Mode::kRowSetup)) return;
  rows_ = TakeRows(Work::kErase);
  BeginChange();
  Enter(Mode::kStatus);
  if (in_otp()) {
    array_.Record(Violation::kNotAllowedInOtp);
    planes_[0].failed = true;
    return;
  }
  bool any = false;
  for (const PageId page : rows_) {
    if (!MayChange(page)) continue;
    engine_.Add(page);
    any = true;
  }
  if (!any)
    return StartBusy(Work::kOther, write_enabled_ ? timing_.plane_switch : Duration::zero());
  StartBusy(Work::kErase, firmware_mode_ ? timing_.firmware_erase : timing_.erase);
}

void LargePageChip::BeginChange() {
  // Nothing will change, and with WP# high again the status cannot say so.
  if (writable_ && !write_enabled_) array_.Record(Violation::kOutOfSequence);
  for (Plane& plane : planes_) {
    plane.failed = plane.failed_before = plane.was_protected = false;
    plane.ecc = {};
    plane.DropViews();
  }
  reply_.clear();
  shows_array_ready_ = false;
}

bool LargePageChip::MayChange(PageId page) {
  if (!write_enabled_) return false;
  if (in_otp() || !locks_.Protects(geometry_.BlockOf(page))) return true;
  Fail(page);
  planes_[PlaneOf(page)].was_protected = true;
  return false;
}

void LargePageChip::Fail(PageId page) { planes_[PlaneOf(page)].failed = true; }

}  // namespace nandbed
