#include "core/chips/large_page/chip.h"

#include <utility>

#include "core/chips/large_page/onfi.h"

namespace nandbed::large_page {
namespace {

using Work = Engine::Work;

constexpr std::uint8_t kSignatureAddress = 0x20;

// In the fourth address cycle of a permanent protection.
constexpr std::uint32_t kLockDownBit = 0x10;

}  // namespace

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
      return BeginInput(std::exchange(expected_.fuses, false) ? Source::kFuses : Source::kHost);
    case kProgramSecondPlane:
      return pair_.begun() ? BeginInput(source_) : Refuse(Violation::kOutOfSequence);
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
      if (otp_.open()) array_.Record(Violation::kNotAllowedInOtp);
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
      features_.BeginSet();
      return Enter(Mode::kSetFeature);
    case kReadParameters:
      return Enter(Mode::kParameters);
    case kReadUniqueId:
      return Enter(Mode::kUniqueId);
    case kUnlockFrom:
      return Enter(Mode::kUnlockFrom);
    case kUnlockTo:
      return expected_.unlock_from ? Enter(Mode::kUnlockTo) : Refuse(Violation::kOutOfSequence);
    case kLockAll:
      protection_.LockAll();
      break;
    case kLockDown:
      protection_.Freeze();
      break;
    default:  // kFirmwareMode
      pipeline_.EnterFirmwareMode();
  }
  Enter(Mode::kIdle);
}

void LargePageChip::AwaitOtherPlane(Work work) {
  if (otp_.open()) return Refuse(Violation::kNotAllowedInOtp);
  pair_.Begin(work, row_);
  first_half_ = {true, column_, source_ == Source::kHost && loaded_.empty()};
  busy_.HoldFor(timing_.plane_switch);
  Enter(Mode::kIdle);
}

void LargePageChip::ConfirmRead(std::uint8_t code) {
  // 60h twice names a page in each plane, and no column.
  const bool by_rows = pair_.work() == Work::kErase;
  if (by_rows ? !profile_.Has(Group::kTwoPlaneRead) : code == raw::kPlaneCacheRead) {
    return Refuse(Violation::kOutOfSequence);
  }
  if (!Addressed(by_rows ? Mode::kRowSetup : Mode::kReadSetup)) return;
  if (pair_.begun()) column_ = by_rows ? 0 : first_half_.column;
  Rows rows = pair_.Complete(Work::kRead, row_);
  if (otp_.open()) {
    if (code != raw::kReadConfirm) return Refuse(Violation::kNotAllowedInOtp);
    rows.pages[0] =
        otp_.PageAt(row_, column_).value_or(array_.OtpPage(geometry_.IndexInBlock(row_)));
  }
  pipeline_.Read(rows, code == raw::kReadForCopyBack);
  reply_.clear();
  must_select_plane_ = by_rows;
  Enter(Mode::kOutput);
}

void LargePageChip::ContinueCacheRead(bool last) {
  if (otp_.open()) return Refuse(Violation::kNotAllowedInOtp);
  if (!pipeline_.CanContinueCacheRead() || (mode_ == Mode::kReadSetup && address_begun()))
    return Refuse(Violation::kOutOfSequence);
  pipeline_.ContinueCacheRead(last);
  reply_.clear();
  column_ = 0;
  must_select_plane_ = pipeline_.both_planes();
  Enter(Mode::kOutput);
}

void LargePageChip::MoveOutput() {
  if (otp_.open_for_whole_pages()) return Refuse(Violation::kNotAllowedInOtp);
  // 00h and an address, just before, choose the plane.
  if (mode_ == Mode::kReadSetup && address_begun()) {
    if (!Addressed(Mode::kReadSetup)) return;
    if (!otp_.open()) planes_.Select(row_);
    must_select_plane_ = false;
    reply_.clear();
  }
  if (reply_.empty() && planes_.selected().output.empty()) return Refuse(Violation::kOutOfSequence);
  Enter(Mode::kOutputMove);
}

void LargePageChip::BeginInput(Source source) {
  const bool reuses = source == Source::kCopyBack || source == Source::kLastProgram;
  if (reuses && otp_.open()) return Refuse(Violation::kNotAllowedInOtp);
  if (pair_.begun() && source != source_) return Refuse(Violation::kPlaneSequence);
  if (reuses && !planes_.Hold(source)) return Refuse(Violation::kOutOfSequence);
  planes_.BeginInput(source);
  if (!pair_.begun()) protection_.BeginSetup();
  source_ = source;
  loaded_.Clear();
  reply_.clear();
  Enter(Mode::kInput);
}

// 85h moves the column during input, and otherwise begins a copy-back.
void LargePageChip::MoveInput() {
  if (mode_ != Mode::kInput && mode_ != Mode::kInputMove) return BeginInput(Source::kCopyBack);
  if (otp_.open_for_whole_pages()) return Refuse(Violation::kNotAllowedInOtp);
  if (Addressed(mode_)) Enter(Mode::kInputMove);
}

bool LargePageChip::EndInput() {
  if (!Addressed(mode_ == Mode::kInputMove ? Mode::kInputMove : Mode::kInput)) return false;
  if (source_ == Source::kFuses) {
    Refuse(Violation::kOutOfSequence);
    return false;
  }
  if (source_ == Source::kHost && profile_.rules.chunked_input) loaded_.CheckChunks();
  planes_.EndInput();
  return true;
}

void LargePageChip::ConfirmProgram(std::uint8_t code) {
  const bool input = mode_ == Mode::kInput || mode_ == Mode::kInputMove;
  if (input && (source_ == Source::kFuses || (otp_.open_for_locking() && loaded_.empty()))) {
    return ProgramFuses();
  }
  if (!EndInput()) return;
  // With no data, 10h starts nothing in that plane.
  const bool first_empty = !pair_.begun() || first_half_.empty;
  const bool empty = source_ == Source::kHost && loaded_.empty();
  if (first_empty && empty) {
    pair_.Drop();
    return Enter(Mode::kIdle);
  }
  const bool cached = code == raw::kCacheProgram;
  if (cached && otp_.open()) return Refuse(Violation::kNotAllowedInOtp);
  if (cached && source_ != Source::kHost) return Refuse(Violation::kOutOfSequence);
  Rows rows = pair_.Complete(Work::kProgram, row_);
  if (rows.count == 2 && (first_empty || empty)) rows = {{rows.pages[first_empty ? 1 : 0]}, 1};
  pipeline_.Program(rows, loaded_.empty() ? column_ : loaded_.first_column(), cached);
  Enter(Mode::kStatus);
}

// In the OTP area this locks it. Outside, it protects a group of blocks for good.
void LargePageChip::ProgramFuses() {
  const bool by_key = std::exchange(source_, Source::kHost) == Source::kFuses;
  // A part without ONFI is locked already, and does not say whether 80h needs an address here.
  if ((address_begun() || profile_.Has(Group::kOtpBlock)) && !Addressed(Mode::kInput)) return;
  const std::uint32_t choice = address_begun() ? AddressField(3, 1) : 0;
  const bool rest_zero = !address_begun() || (AddressField(0, 3) == 0 && AddressField(4, 1) == 0);
  pair_.Drop();
  pipeline_.BeginChange();
  Enter(Mode::kStatus);
  if (!protection_.write_enabled()) return;
  if (!rest_zero || choice > (otp_.open() ? 0 : 2 * Protection::kGroups - 1)) {
    array_.Record(otp_.open() ? Violation::kOtpAddress : Violation::kAddressOutOfRange);
    planes_.first().failed = true;
  } else if (otp_.open()) {
    otp_.Lock();
  } else {
    planes_.first().failed =
        !protection_.ProtectForGood(choice % Protection::kGroups, (choice & kLockDownBit) != 0);
  }
  awaits_reset_ = expected_.reset_after_fuses = by_key && !otp_.open();
  busy_.Start(Work::kOther, timing_.protected_program);
}

void LargePageChip::BeginErase() {
  if (mode_ == Mode::kRowSetup && address_begun()) {
    if (!Addressed(Mode::kRowSetup)) return;
    if (otp_.open()) return Refuse(Violation::kNotAllowedInOtp);
    if (pair_.begun() ||
        !(profile_.Has(Group::kTwoPlaneWrite) || profile_.Has(Group::kTwoPlaneRead))) {
      return Refuse(Violation::kPlaneSequence);
    }
    pair_.Begin(Work::kErase, row_);
    first_half_ = {};
  }
  if (!pair_.begun()) protection_.BeginSetup();
  Enter(Mode::kRowSetup);
}

void LargePageChip::ConfirmErase() {
  if (pair_.begun() && !profile_.Has(Group::kTwoPlaneWrite))
    return Refuse(Violation::kOutOfSequence);
  if (!Addressed(Mode::kRowSetup)) return;
  pipeline_.Erase(pair_.Complete(Work::kErase, row_));
  reply_.clear();
  Enter(Mode::kStatus);
}

// The commands that touch no page of the array act on their address alone.
void LargePageChip::OnSetupAddress() {
  const auto address = static_cast<std::uint8_t>(AddressField(0, 1));
  const bool signature =
      mode_ == Mode::kId && address == kSignatureAddress && profile_.Has(Group::kOnfi);
  if ((mode_ == Mode::kId || mode_ == Mode::kParameters || mode_ == Mode::kUniqueId) &&
      address != 0 && !signature) {
    array_.Record(Violation::kAddressOutOfRange);
  }
  switch (mode_) {
    case Mode::kId:
      return Reply(signature ? ByteBuffer{'O', 'N', 'F', 'I'} : profile_.id, {});
    case Mode::kParameters:
      expected_.parameters = true;
      return Reply(onfi::ParameterPage(profile_), timing_.read);
    case Mode::kUniqueId:
      return Reply(onfi::UniqueId(array_.image().spec().seed), timing_.read);
    case Mode::kLockStatus:
      return Reply({protection_.StatusOf(geometry_.BlockOf(RowAt(0)))}, {});
    case Mode::kGetFeature:
      return Reply(features_.Get(address), timing_.feature);
    case Mode::kUnlockFrom:
      expected_.unlock_from = geometry_.BlockOf(RowAt(0));
      return;
    case Mode::kUnlockTo: {
      const PageId row = RowAt(0);
      return protection_.Unlock(*std::exchange(expected_.unlock_from, std::nullopt),
                                geometry_.BlockOf(row), (row.value & 1) != 0);
    }
    default:  // a feature's address waits for its data
      return;
  }
}

void LargePageChip::Reply(ByteBuffer bytes, Duration busy) {
  reply_ = std::move(bytes);
  column_ = 0;
  if (mode_ == Mode::kId || mode_ == Mode::kLockStatus) return;
  Enter(Mode::kOutput);
  busy_.Start(Work::kOther, busy);
}

void LargePageChip::SetFeature(Bytes data) {
  if (!Addressed(Mode::kSetFeature)) return;
  const auto address = static_cast<std::uint8_t>(AddressField(0, 1));
  if (!features_.Set(address, data)) return;
  if (address == raw::kArrayModeFeature) otp_.OnArrayMode(writable_);
  busy_.Start(Work::kOther, timing_.feature);
}

}  // namespace nandbed::large_page
