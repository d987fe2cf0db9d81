#include "core/raw/large_page_chip.h"

#include <algorithm>
#include <bit>

namespace nandbed {
namespace {

using Work = Engine::Work;

bool IsOneOf(std::uint8_t code, std::initializer_list<std::uint8_t> codes) {
  return std::ranges::find(codes, code) != codes.end();
}

bool IsStatus(std::uint8_t code) {
  return code == raw::kReadStatus || code == raw::kReadPlaneStatus ||
         code == raw::kReadStatusEnhanced;
}

// The commands that may come between two planes' halves.
bool Continues(Work work, std::uint8_t code) {
  using namespace raw;
  if (work == Work::kRead) return IsOneOf(code, {kRead, kReadConfirm, kReadForCopyBack});
  if (work == Work::kProgram) {
    return IsOneOf(code, {kProgram, kProgramSecondPlane, kRandomInput, kReprogram, kProgramConfirm,
                          kCacheProgram});
  }
  return IsOneOf(code, {kErase, kEraseConfirm, kReadConfirm, kReadForCopyBack, kPlaneCacheRead});
}

}  // namespace

LargePageChip::LargePageChip(Array& array) : RawChip(array), locks_(array.image().state().fuses) {
  for (std::size_t code = 0; code < known_.size(); ++code)
    known_[code] = Knows(static_cast<std::uint8_t>(code));
  for (Plane& plane : planes_) plane.buffer = PageRegister(profile_.cell_bytes());
  if (profile_.hides_parity()) {
    ecc_.emplace(profile_);
    array_mode_ = raw::kModeEcc;
  }
  if (profile_.rules.read_at_power_up) StartRead(TakeRows(Work::kRead), false);
  Enter(Mode::kReadSetup);  // 00h is latched at power-up
}

bool LargePageChip::Knows(std::uint8_t code) const {
  using namespace raw;
  const auto has = [&](Group group) { return profile_.Has(group); };
  switch (code) {
    case kCacheRead:
    case kCacheReadLast:
      return has(Group::kCacheRead);
    case kPlaneCacheRead:
      return has(Group::kCacheRead) && has(Group::kTwoPlaneRead);
    case kCacheProgram:
      return has(Group::kCacheProgram);
    case kReadForCopyBack:
      return has(Group::kCopyBack);
    case kProgramNextPlane:
    case kProgramSecondPlane:
      return has(Group::kTwoPlaneWrite);
    case kReadNextPlane:
    case kEraseNextPlane:
      return has(Group::kOnfi) && has(Group::kTwoPlaneWrite);
    case kReadPlaneStatus:
      return has(Group::kPlaneStatus);
    case kReadStatusEnhanced:
    case kReadParameters:
    case kReadUniqueId:
    case kGetFeature:
      return has(Group::kOnfi);
    case kSetFeature:
      return has(Group::kOnfi) || has(Group::kOtpPages);
    case kReprogram:
      return has(Group::kReprogram);
    case kUnlockFrom:
    case kUnlockTo:
    case kLockAll:
    case kLockDown:
      return has(Group::kVolatileLock);
    case kReadLockStatus:
      return has(Group::kVolatileLock) || has(Group::kPermanentProtection);
    case kFirmwareMode:
      return has(Group::kFirmwareMode);
    default:
      return IsOneOf(
          code, {kRead, kReadConfirm, kRandomOutput, kRandomOutputConfirm, kProgram, kRandomInput,
                 kProgramConfirm, kErase, kEraseConfirm, kReadStatus, kReadId});
  }
}

void LargePageChip::OnCommand(std::uint8_t code) {
  if (!CanTakeNow(code)) return array_.Record(Violation::kCommandWhileBusy);
  // A permanent protection may be polled before its reset. A chip just powered may not.
  if (awaits_reset_ && !(protecting_ && IsStatus(code))) {
    array_.Record(Violation::kResetRequired);
    awaits_reset_ = protecting_ = false;
  }
  if (!IsStatus(code)) CheckSequence(code);
  if (known_[code]) {
    if (!key_.empty()) array_.Record(Violation::kOutOfSequence);
    key_.clear();
    Dispatch(code);
  } else if (!FollowsKey(code)) {
    Refuse(Violation::kUnknownCommand);
  }
}

bool LargePageChip::CanTakeNow(std::uint8_t code) {
  using namespace raw;
  if (Ready() && !engine_.busy()) return true;
  if (IsStatus(code)) return known_[code] && !(code == kReadStatusEnhanced && reading_parameters_);
  if (!Ready()) return false;
  // The array is at work behind the cache register.
  if (cache_ == Cache::kRead) {
    return IsOneOf(code, {kRead, kRandomOutput, kRandomOutputConfirm, kCacheRead, kCacheReadLast});
  }
  return code == kProgramNextPlane || (code != kReprogram && Continues(Work::kProgram, code));
}

void LargePageChip::CheckSequence(std::uint8_t code) {
  using namespace raw;
  if (half_ && !Continues(half_->work, code)) {
    array_.Record(Violation::kPlaneSequence);
    half_.reset();
  }
  if (cache_ == Cache::kRead &&
      !IsOneOf(code, {kRead, kRandomOutput, kRandomOutputConfirm, kCacheRead, kCacheReadLast})) {
    array_.Record(Violation::kCacheReadNotEnded);
    cache_ = Cache::kNone;
  }
  if (cache_ == Cache::kProgram && code != kProgramNextPlane && !Continues(Work::kProgram, code)) {
    cache_ = Cache::kNone;  // the host polled the last page to its end
  }
  if (code != kProgram) fuses_open_ = false;
  if (code != kUnlockTo) {
    if (unlock_from_) array_.Record(Violation::kOutOfSequence);
    unlock_from_.reset();
  }
}

void LargePageChip::Dispatch(std::uint8_t code) {
  using namespace raw;
  switch (code) {
    case kRead:
      return Enter(Mode::kReadSetup);
    case kReadConfirm:
    case kReadForCopyBack:
    case kPlaneCacheRead:
      return ConfirmRead(code);
    case kReadNextPlane:
      if (Addressed(Mode::kReadSetup)) AwaitOtherPlane(Work::kRead);
      return;
    case kCacheRead:
    case kCacheReadLast:
      return ContinueCacheRead(code == kCacheReadLast);
    case kRandomOutput:
      return MoveOutput();
    case kRandomOutputConfirm:
      if (Addressed(mode_ == Mode::kOutputPlane ? mode_ : Mode::kOutputMove)) Enter(Mode::kOutput);
      return;
    case kProgram:
      return BeginInput(std::exchange(fuses_open_, false) ? Source::kFuses : Source::kHost);
    case kProgramSecondPlane:
      return half_ ? BeginInput(source_) : Refuse(Violation::kOutOfSequence);
    case kReprogram:
      return BeginInput(Source::kLastProgram);
    case kRandomInput:
      return MoveInput();
    case kProgramNextPlane:
      if (EndInput()) AwaitOtherPlane(Work::kProgram);
      return;
    case kProgramConfirm:
    case kCacheProgram:
      return ConfirmProgram(code);
    case kErase:
      return BeginErase();
    case kEraseNextPlane:
      if (Addressed(Mode::kRowSetup)) AwaitOtherPlane(Work::kErase);
      return;
    case kEraseConfirm:
      return ConfirmErase();
    case kReadStatus:
      return Enter(Mode::kStatus);
    case kReadPlaneStatus:
      if (in_otp()) array_.Record(Violation::kNotAllowedInOtp);
      return Enter(Mode::kPlaneStatus);
    case kReadStatusEnhanced:
      return Enter(Mode::kStatusEnhanced);
    case kReadId:
      return Enter(Mode::kId);
    case kReadLockStatus:
      return Enter(Mode::kLockStatus);
    case kGetFeature:
      return Enter(Mode::kGetFeature);
    case kSetFeature:
      feature_bytes_.clear();
      return Enter(Mode::kSetFeature);
    case kReadParameters:
      return Enter(Mode::kParameters);
    case kReadUniqueId:
      return Enter(Mode::kUniqueId);
    case kUnlockFrom:
      return Enter(Mode::kUnlockFrom);
    case kUnlockTo:
      return unlock_from_ ? Enter(Mode::kUnlockTo) : Refuse(Violation::kOutOfSequence);
    case kLockAll:
      locks_.LockAll();
      break;
    case kLockDown:
      if (writable_) locks_.Freeze();
      break;
    default:  // kFirmwareMode
      firmware_mode_ = true;
  }
  Enter(Mode::kIdle);
}

void LargePageChip::Enter(Mode mode) {
  mode_ = mode;
  switch (mode) {
    case Mode::kReadSetup:
    case Mode::kInput:
      return ExpectAddress(raw::kColumnCycles + raw::kRowCycles);
    case Mode::kOutputMove:
    case Mode::kInputMove:
      return ExpectAddress(raw::kColumnCycles);
    case Mode::kRowSetup:
    case Mode::kOutputPlane:
    case Mode::kStatusEnhanced:
    case Mode::kLockStatus:
    case Mode::kUnlockFrom:
    case Mode::kUnlockTo:
      return ExpectAddress(raw::kRowCycles);
    case Mode::kId:
    case Mode::kGetFeature:
    case Mode::kSetFeature:
    case Mode::kParameters:
    case Mode::kUniqueId:
      return ExpectAddress(1);
    default:
      return ExpectAddress(0);
  }
}

void LargePageChip::Refuse(Violation violation) {
  array_.Record(violation);
  half_.reset();
  Enter(Mode::kIdle);
}

bool LargePageChip::Addressed(Mode mode) {
  if (mode_ == mode && address_whole()) return true;
  Refuse(mode_ == mode ? Violation::kIncompleteAddress : Violation::kOutOfSequence);
  return false;
}

void LargePageChip::OnAddress() {
  switch (mode_) {
    case Mode::kReadSetup:
    case Mode::kInput:
      LatchColumn();
      // The fuses' address is no row, and may lie past a small array.
      if (mode_ == Mode::kInput && source_ == Source::kFuses) return;
      row_ = RowAt(raw::kColumnCycles);
      if (mode_ == Mode::kInput) PrepareRegister();
      return;
    case Mode::kOutputMove:
    case Mode::kInputMove:
      return LatchColumn();
    case Mode::kRowSetup:
      row_ = RowAt(0);
      return;
    case Mode::kOutputPlane:
    case Mode::kStatusEnhanced:
      plane_ = PlaneOf(RowAt(0));
      if (in_otp()) plane_ = 0;
      return;
    default:
      return OnSetupAddress();
  }
}

// After an ONFI part's two-plane read, 05h may go on to a row, which chooses the plane.
bool LargePageChip::OnStrayAddress() {
  if (mode_ != Mode::kOutputMove || rows_.count != 2 || !profile_.Has(Group::kOnfi)) return false;
  Enter(Mode::kOutputPlane);
  return true;
}

void LargePageChip::LatchColumn() {
  column_moved_ = true;
  column_ = AddressField(0, raw::kColumnCycles);
  if (column_ < geometry_.raw_page_bytes()) return;
  array_.Record(Violation::kAddressOutOfRange);
  column_ &= std::bit_ceil(geometry_.raw_page_bytes()) - 1;  // the chip has no higher lines
}

std::size_t LargePageChip::PlaneOf(PageId page) const {
  return array_.IsOtp(page) ? 0 : geometry_.BlockOf(page).value & (profile_.planes - 1);
}

void LargePageChip::AwaitOtherPlane(Work work) {
  if (in_otp()) return Refuse(Violation::kNotAllowedInOtp);
  half_ = {work, row_};
  ready_at_ = array_.now() + timing_.plane_switch;
  Enter(Mode::kIdle);
}

LargePageChip::Rows LargePageChip::TakeRows(Work work) {
  if (half_) {
    const PageId first = std::exchange(half_, std::nullopt)->row;
    const bool apart = PlaneOf(first) != PlaneOf(row_);
    const bool same_page = geometry_.IndexInBlock(first) == geometry_.IndexInBlock(row_);
    const bool same_block = geometry_.BlockOf(first).value / 2 == geometry_.BlockOf(row_).value / 2;
    const bool matched = same_page && (same_block || !profile_.rules.same_block_in_planes);
    if (!apart || (work != Work::kErase && !matched) ||
        (profile_.rules.plane_zero_first && PlaneOf(first) != 0)) {
      array_.Record(Violation::kPlaneAddress);
    }
    if (apart) return {{first, row_}, 2};  // or else the second address has replaced the first
  }
  return {{row_}, 1};
}

void LargePageChip::OnWrite(Bytes data) {
  if (mode_ == Mode::kSetFeature) return SetFeature(data);
  if (!Addressed(mode_ == Mode::kInputMove ? Mode::kInputMove : Mode::kInput)) return;
  if (source_ == Source::kFuses) return Refuse(Violation::kOutOfSequence);
  const std::size_t start = column_;
  CopyIn(data, column_, planes_[plane_].buffer);
  if (std::exchange(column_moved_, false) || loaded_.empty()) {
    // Past this many the rules have had their say, and the list must not grow without end.
    if (loaded_.size() == geometry_.raw_page_bytes()) loaded_.pop_back();
    loaded_.push_back({start, start});
  }
  loaded_.back().end = column_;
}

std::size_t LargePageChip::OnRead(MutableBytes data) {
  // After a status poll, 00h with no address goes back to the data.
  if (mode_ == Mode::kReadSetup && !address_begun()) return Output(data);
  if (!address_whole()) return RefuseRead(Violation::kIncompleteAddress, data);
  if (mode_ == Mode::kOutput || mode_ == Mode::kId || mode_ == Mode::kLockStatus)
    return Output(data);
  return RefuseRead(Violation::kOutOfSequence, data);
}

void LargePageChip::OnFinished(Work work) {
  reading_parameters_ = false;
  if (work == Work::kRead) FinishRead();
  for (const PageId page : engine_.failures()) Fail(page);
  if (!waiting_) return;
  if (work == Work::kRead) {
    ShiftCache();
  } else {
    StartProgram();
  }
}

void LargePageChip::OnReset() {
  if (std::exchange(protecting_, false) && !Ready()) array_.Record(Violation::kCommandWhileBusy);
  for (Plane& plane : planes_) {
    plane.output = plane.fetched = {};
    plane.for_copy_back = plane.programmed = false;
    plane.failed = plane.failed_before = plane.was_protected = false;
    plane.ecc = {};
  }
  half_.reset();
  waiting_.reset();
  unlock_from_.reset();
  reply_.clear();
  key_.clear();
  cache_ = Cache::kNone;
  source_ = Source::kHost;
  shows_array_ready_ = fuses_open_ = vendor_otp_ = shows_otp_lock_ = false;
  firmware_mode_ = reading_parameters_ = false;
  Enter(Mode::kIdle);
}

void LargePageChip::OnPin(Pin pin, bool high) {
  if (pin != Pin::kWriteProtect || high) return;
  write_enabled_ = false;
  locks_.OnWriteProtect();
}

bool LargePageChip::ShowsStatus() const {
  return mode_ == Mode::kStatus || mode_ == Mode::kPlaneStatus || mode_ == Mode::kStatusEnhanced;
}

unsigned LargePageChip::FailureBits(std::size_t plane, bool idle) const {
  const bool by_plane = mode_ == Mode::kPlaneStatus;
  unsigned bits = 0;
  if (idle && planes_[plane].failed) bits |= raw::kStatusFailed | (by_plane ? 0x02U << plane : 0);
  if (planes_[plane].failed_before) bits |= by_plane ? 0x08U << plane : 0x02U;
  return bits;
}

std::uint8_t LargePageChip::Status() {
  unsigned status = PinStatus();
  const bool enhanced = mode_ == Mode::kStatusEnhanced;
  if (enhanced && !address_whole()) array_.Record(Violation::kIncompleteAddress);
  if (!Ready()) return static_cast<std::uint8_t>(status);

  const bool idle = !engine_.busy();
  seen_idle_ |= idle;
  if (idle && (shows_array_ready_ || profile_.Has(Group::kOnfi))) status |= raw::kStatusArrayReady;
  for (std::size_t i = 0; i < planes_.size(); ++i) {
    const Plane& plane = planes_[i];
    if (enhanced && i != plane_) continue;
    status |= FailureBits(i, idle);
    if (enhanced && plane.was_protected) status &= ~unsigned{raw::kStatusWritable};
    if (FlagsEcc(plane.ecc)) status |= raw::kStatusEcc;
  }
  if (in_otp() && profile_.Has(Group::kOtpPages) && (status & raw::kStatusFailed) != 0)
    status |= 0x02;
  if (shows_otp_lock_) status |= raw::kStatusOtpLocked;
  return static_cast<std::uint8_t>(status);
}

bool LargePageChip::FlagsEcc(const HiddenEcc::Result& result) const {
  if ((array_mode_ & raw::kModeReportFailures) != 0) return result.uncorrectable;
  return !result.uncorrectable && result.most_in_a_sector != 0 &&
         result.most_in_a_sector >= profile_.reliability.on_die_rewrite_bits;
}

}  // namespace nandbed
