#include "core/chips/large_page/chip.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace nandbed::large_page {

LargePageChip::LargePageChip(Array& array) : RawChip(array) {
  if (profile_.rules.read_at_power_up) pipeline_.Read({{row_}, 1}, false);
  Enter(Mode::kReadSetup);  // 00h is latched at power-up
}

void LargePageChip::OnCommand(std::uint8_t code) {
  if (!CanTakeNow(code)) return array_.Record(Violation::kCommandWhileBusy);
  // A permanent protection may be polled before its reset. A chip just powered may not.
  if (awaits_reset_ && !(expected_.reset_after_fuses && IsStatus(code))) {
    array_.Record(Violation::kResetRequired);
    awaits_reset_ = expected_.reset_after_fuses = false;
  }
  if (!IsStatus(code)) CheckSequence(code);
  if (!commands_.Has(code)) return FollowKey(code);
  if (keys_.Abandon()) array_.Record(Violation::kOutOfSequence);
  Dispatch(code);
}

bool LargePageChip::CanTakeNow(std::uint8_t code) {
  if (Ready() && !engine_.busy()) return true;
  if (IsStatus(code))
    return commands_.Has(code) && !(code == raw::kReadStatusEnhanced && expected_.parameters);
  return Ready() && pipeline_.TakesMeanwhile(code);
}

void LargePageChip::CheckSequence(std::uint8_t code) {
  if (pair_.begun() && !Continues(pair_.work(), code)) {
    array_.Record(Violation::kPlaneSequence);
    pair_.Drop();
  }
  pipeline_.CheckSequence(code);
  if (code != raw::kProgram) expected_.fuses = false;
  if (code != raw::kUnlockTo && expected_.unlock_from) {
    array_.Record(Violation::kOutOfSequence);
    expected_.unlock_from.reset();
  }
}

void LargePageChip::FollowKey(std::uint8_t code) {
  const KeySequence::Result result = keys_.Follow(code, otp_.open());
  if (result == KeySequence::Result::kWrong) {
    // Status mode lasts until a valid command comes.
    return ShowsStatus() ? array_.Record(Violation::kUnknownCommand)
                         : Refuse(Violation::kUnknownCommand);
  }
  if (result == KeySequence::Result::kOtp) otp_.OpenByKey();
  expected_.fuses = result == KeySequence::Result::kFuses;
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
  pair_.Drop();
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
      if (mode_ == Mode::kInput) planes_.PrepareInput(source_, row_, pair_.begun());
      return;
    case Mode::kOutputMove:
    case Mode::kInputMove:
      return LatchColumn();
    case Mode::kRowSetup:
      row_ = RowAt(0);
      return;
    case Mode::kOutputPlane:
    case Mode::kStatusEnhanced:
      return planes_.Select(RowAt(0));
    default:
      return OnSetupAddress();
  }
}

// Once an ONFI part has read a page in each plane, 05h may go on to a row, which chooses the plane.
bool LargePageChip::OnStrayAddress() {
  if (mode_ != Mode::kOutputMove || !profile_.Has(Group::kOnfi) ||
      std::ranges::any_of(planes_, [](const Plane& plane) { return plane.output.empty(); }))
    return false;
  Enter(Mode::kOutputPlane);
  return true;
}

void LargePageChip::LatchColumn() {
  loaded_.OnColumnMoved();
  column_ = AddressField(0, raw::kColumnCycles);
  if (column_ < geometry_.raw_page_bytes()) return;
  array_.Record(Violation::kAddressOutOfRange);
  column_ &= std::bit_ceil(geometry_.raw_page_bytes()) - 1;  // the chip has no higher lines
}

void LargePageChip::OnWrite(Bytes data) {
  if (mode_ == Mode::kSetFeature) return SetFeature(data);
  if (!Addressed(mode_ == Mode::kInputMove ? Mode::kInputMove : Mode::kInput)) return;
  if (source_ == Source::kFuses) return Refuse(Violation::kOutOfSequence);
  const std::size_t start = column_;
  CopyIn(data, column_, planes_.selected().buffer);
  loaded_.Add(start, column_);
}

std::size_t LargePageChip::OnRead(MutableBytes data) {
  // After a status poll, 00h with no address goes back to the data.
  if (mode_ == Mode::kReadSetup && !address_begun()) return Output(data);
  if (!address_whole()) return RefuseRead(Violation::kIncompleteAddress, data);
  if (mode_ == Mode::kOutput || mode_ == Mode::kId || mode_ == Mode::kLockStatus)
    return Output(data);
  return RefuseRead(Violation::kOutOfSequence, data);
}

std::size_t LargePageChip::Output(MutableBytes data) {
  if (!reply_.empty()) {
    for (std::uint8_t& byte : data) byte = reply_[column_++ % reply_.size()];
    return data.size();
  }
  const Bytes page = planes_.selected().output;
  if (page.empty()) return RefuseRead(Violation::kOutOfSequence, data);
  if (std::exchange(must_select_plane_, false)) array_.Record(Violation::kPlaneNotSelected);
  // An ECC on the die goes through the whole page, however little of it the host takes.
  if (data.size() >= geometry_.page_bytes || planes_.ecc_on()) {
    array_.ExpectPageAfter(planes_.selected().fetched_from);
  } else {
    array_.ExpectBytesAfter(planes_.selected().fetched_from, column_);
  }
  CopyOut(page.first(geometry_.raw_page_bytes()), column_, data);
  return data.size();
}

void LargePageChip::OnFinished(Engine::Work work) {
  expected_.parameters = false;
  pipeline_.OnFinished(work);
}

void LargePageChip::OnReset() {
  if (expected_.reset_after_fuses && !Ready()) array_.Record(Violation::kCommandWhileBusy);
  expected_ = {};
  keys_.Abandon();
  otp_.OnReset();
  pair_.Drop();
  planes_.OnReset();
  pipeline_.OnReset();
  reply_.clear();
  source_ = Source::kHost;
  Enter(Mode::kIdle);
}

void LargePageChip::OnPin(Pin pin, bool high) {
  if (pin == Pin::kWriteProtect) protection_.OnWriteProtectPin(high);
}

bool LargePageChip::AwaitsSecondPlane() const {
  return pair_.begun() && pair_.work() != Engine::Work::kRead && first_half_.ended;
}

bool LargePageChip::ShowsStatus() const {
  return mode_ == Mode::kStatus || mode_ == Mode::kPlaneStatus || mode_ == Mode::kStatusEnhanced;
}

std::uint8_t LargePageChip::Status() {
  Planes::View view = Planes::View::kTogether;
  if (mode_ == Mode::kPlaneStatus) view = Planes::View::kEach;
  if (mode_ == Mode::kStatusEnhanced) {
    view = Planes::View::kSelected;
    if (!address_whole()) array_.Record(Violation::kIncompleteAddress);
  }
  if (!Ready()) return PinStatus();

  unsigned status =
      planes_.AddResults(PinStatus() | pipeline_.PollArrayReady(), view, !engine_.busy());
  if (otp_.open_for_whole_pages() && (status & raw::kStatusFailed) != 0) status |= 0x02;
  if (otp_.shows_lock()) status |= raw::kStatusOtpLocked;
  return static_cast<std::uint8_t>(status);
}

}  // namespace nandbed::large_page
