#include "core/chips/large_page/pipeline.h"

#include <algorithm>
#include <utility>

#include "core/chips/large_page/command_set.h"

namespace nandbed::large_page {

Pipeline::Pipeline(Array& array, Engine& engine, ReadyBusy& busy, Planes& planes, OtpArea& otp,
                   const Protection& protection)
    : array_(array),
      timing_(array.profile().timing),
      geometry_(array.profile().geometry),
      engine_(engine),
      busy_(busy),
      planes_(planes),
      otp_(otp),
      protection_(protection) {}

bool Pipeline::TakesMeanwhile(std::uint8_t code) const {
  if (cache_ == Cache::kRead) return ContinuesCacheRead(code);
  return code != raw::kReprogram && ContinuesCacheProgram(code);
}

void Pipeline::CheckSequence(std::uint8_t code) {
  if (cache_ == Cache::kRead && !ContinuesCacheRead(code)) {
    array_.Record(Violation::kCacheReadNotEnded);
    cache_ = Cache::kNone;
  }
  if (cache_ == Cache::kProgram && !ContinuesCacheProgram(code)) {
    cache_ = Cache::kNone;  // the host polled the last page to its end
  }
}

void Pipeline::Read(Rows rows, bool for_copy_back) {
  rows_ = rows;
  reading_for_copy_back_ = for_copy_back;
  planes_.Select(rows.pages[0]);
  shows_array_ready_ = false;
  for (Plane& plane : planes_) {
    plane.ecc = {};
    plane.failed_before = false;
  }
  const bool both = both_planes();
  Duration time = both ? timing_.plane_read : timing_.read;
  if (firmware_mode_) time = both ? timing_.firmware_plane_read : timing_.firmware_read;
  if (for_copy_back) time = both ? timing_.plane_copy_read : timing_.copy_read;
  busy_.Start(Engine::Work::kRead, time);
}

void Pipeline::FinishRead() {
  for (const PageId page : rows_) {
    Plane& plane = planes_.OfPage(page);
    if (array_.image().state(page).firmware_mode != 0 && !firmware_mode_) {
      array_.Record(Violation::kFirmwarePage);
    }
    plane.fetched = array_.Read(page);
    plane.fetched_from = page;
    plane.for_copy_back = reading_for_copy_back_;
    plane.was_protected = !array_.IsOtp(page) && protection_.Protects(geometry_.BlockOf(page));
    if (cache_ == Cache::kNone) planes_.Deliver(plane);
  }
}

bool Pipeline::CanContinueCacheRead() {
  return rows_.count != 0 && !planes_.OfPage(rows_.pages[0]).fetched.empty() &&
         !reading_for_copy_back_;
}

void Pipeline::ContinueCacheRead(bool last) {
  if (!last && geometry_.IndexInBlock(rows_.pages[0] + 1) == 0) {
    array_.Record(Violation::kCacheAcrossBlocks);
    last = true;
  }
  cache_ = Cache::kRead;
  shows_array_ready_ = true;
  waiting_ = {.goes_on = !last};
  busy_.HoldUntil((engine_.busy() ? engine_.ends_at() : array_.now()) + timing_.cache_read);
  if (!engine_.busy()) ShiftCache();
}

// Hands the fetched pages to the host, and fetches the next ones while it reads them.
void Pipeline::ShiftCache() {
  const bool goes_on = std::exchange(waiting_, std::nullopt)->goes_on;
  for (PageId& page : std::span(rows_.pages).first(rows_.count)) {
    Plane& plane = planes_.OfPage(page);
    planes_.Deliver(plane);
    if (goes_on) {
      ++page;
    } else {
      plane.fetched = {};
    }
  }
  if (goes_on) {
    engine_.Start(Engine::Work::kRead, both_planes() ? timing_.plane_read : timing_.read,
                  timing_.cache_read);
  } else {
    cache_ = Cache::kNone;
  }
}

void Pipeline::Program(Rows rows, std::size_t column, bool cached) {
  if (seen_idle_) cache_ = Cache::kNone;  // which has ended the last sequence
  const auto same_block = [&](PageId row) {
    return std::ranges::any_of(
        rows_, [&](PageId last) { return geometry_.BlockOf(last) == geometry_.BlockOf(row); });
  };
  if (cache_ == Cache::kProgram && !std::ranges::all_of(rows, same_block))
    array_.Record(Violation::kCacheAcrossBlocks);
  waiting_ = {cached, rows, column};
  if (!engine_.busy()) return StartProgram();
  busy_.HoldUntil(engine_.ends_at() + (cached ? timing_.cache_program : timing_.program));
}

void Pipeline::StartProgram() {
  const Waiting command = *std::exchange(waiting_, std::nullopt);
  const bool follows = cache_ == Cache::kProgram;
  std::array<bool, 2> failed{};
  std::ranges::transform(planes_, failed.begin(), &Plane::failed);
  BeginChange();
  for (std::size_t i = 0; Plane & plane : planes_) plane.failed_before = failed.at(i++) && follows;
  shows_array_ready_ = command.goes_on || follows;
  cache_ = command.goes_on ? Cache::kProgram : Cache::kNone;
  seen_idle_ = false;
  rows_ = command.rows;
  // 8Bh repeats the last program, not an older one in the other plane.
  if (!both_planes()) planes_.Beside(rows_.pages[0]).programmed = false;

  bool any = false;
  for (const PageId row : rows_) any |= QueueProgram(row, command);
  for (Plane& plane : planes_) plane.for_copy_back = false;
  if (!any) return ChangeNothing();
  if (command.goes_on) {
    engine_.Start(Engine::Work::kProgram, timing_.program, timing_.cache_program);
    return busy_.HoldFor(timing_.cache_program);
  }
  Duration time = firmware_mode_ ? timing_.firmware_program : timing_.program;
  if (otp_.open()) time = timing_.protected_program;
  busy_.Start(Engine::Work::kProgram, time);
}

bool Pipeline::QueueProgram(PageId row, const Waiting& command) {
  Plane& plane = planes_.OfRow(row);
  const PageId page = otp_.open() ? otp_.PageAt(row, command.column).value_or(row) : row;
  if (!MayChange(page)) return false;
  if (otp_.open() && !otp_.MayProgram(page)) {
    plane.failed = true;
    return false;
  }
  if (firmware_mode_) array_.image().Change(page).state.firmware_mode = 1;
  const PageState& state = array_.image().state(page);
  if (state.firmware_mode == 0) {
    planes_.CountSectors(page, plane.buffer.bytes());
  } else if (state.programs != 0) {
    array_.Record(Violation::kTooManyPrograms);
  }
  // The cache register must be free for the next page.
  if (command.goes_on) plane.programming = plane.buffer;
  engine_.Add(page, (command.goes_on ? plane.programming : plane.buffer).bytes());
  return true;
}

void Pipeline::Erase(Rows rows) {
  rows_ = rows;
  BeginChange();
  if (otp_.open()) {
    array_.Record(Violation::kNotAllowedInOtp);
    planes_.first().failed = true;
    return;
  }
  bool any = false;
  for (const PageId page : rows_) {
    if (!MayChange(page)) continue;
    engine_.Add(page);
    any = true;
  }
  if (!any) return ChangeNothing();
  busy_.Start(Engine::Work::kErase, firmware_mode_ ? timing_.firmware_erase : timing_.erase);
}

void Pipeline::BeginChange() {
  // Nothing will change, and with WP# high again the status cannot say so.
  if (protection_.pin_rose_too_late()) array_.Record(Violation::kOutOfSequence);
  planes_.ForgetResults();
  for (Plane& plane : planes_) plane.DropViews();
  shows_array_ready_ = false;
}

bool Pipeline::MayChange(PageId page) {
  if (!protection_.write_enabled()) return false;
  if (otp_.open() || !protection_.Protects(geometry_.BlockOf(page))) return true;
  Plane& plane = planes_.OfPage(page);
  plane.failed = plane.was_protected = true;
  return false;
}

void Pipeline::ChangeNothing() {
  busy_.Start(Engine::Work::kOther,
              protection_.write_enabled() ? timing_.plane_switch : Duration::zero());
}

void Pipeline::OnFinished(Engine::Work work) {
  if (work == Engine::Work::kRead) FinishRead();
  for (const PageId page : engine_.failures()) planes_.OfPage(page).failed = true;
  if (!waiting_) return;
  if (work == Engine::Work::kRead) {
    ShiftCache();
  } else {
    StartProgram();
  }
}

void Pipeline::OnReset() {
  waiting_.reset();
  cache_ = Cache::kNone;
  shows_array_ready_ = firmware_mode_ = false;
}

unsigned Pipeline::PollArrayReady() {
  if (engine_.busy()) return 0;
  seen_idle_ = true;
  return shows_array_ready_ || array_.profile().Has(Group::kOnfi) ? raw::kStatusArrayReady : 0;
}

}  // namespace nandbed::large_page
