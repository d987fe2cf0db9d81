// The commands that touch no page of the array: identification, features, locks and OTP.

#include <algorithm>

#include "core/raw/large_page_chip.h"
#include "core/raw/onfi.h"

namespace nandbed {
namespace {

using Work = Engine::Work;
using Key = std::array<std::uint8_t, 4>;

constexpr Key kOtpKey{0x29, 0x17, 0x04, 0x19};
constexpr Key kFuseKey{0x4C, 0x03, 0x1D, 0x41};

constexpr std::uint8_t kSignatureAddress = 0x20;
constexpr std::uint8_t kTimingModeFeature = 0x01;
constexpr std::uint8_t kDriveStrengthFeature = 0x80;
constexpr std::size_t kFeatureBytes = 4;
constexpr std::uint8_t kLastDriveStrength = 3;
constexpr std::uint8_t kLastTimingMode = 5;

// In the fourth address cycle of a permanent protection.
constexpr std::uint32_t kLockDownBit = 0x10;

}  // namespace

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
      reading_parameters_ = true;
      return Reply(onfi::ParameterPage(profile_), timing_.read);
    case Mode::kUniqueId:
      return Reply(onfi::UniqueId(array_.image().spec().seed), timing_.read);
    case Mode::kLockStatus:
      return Reply({locks_.StatusOf(geometry_.BlockOf(RowAt(0)))}, {});
    case Mode::kGetFeature: {
      ByteBuffer value(kFeatureBytes);
      if (address == raw::kArrayModeFeature) {
        value[0] = array_mode_;
        array_mode_read_ = true;
      } else if (address == kDriveStrengthFeature) {
        value[0] = drive_strength_;
      } else if (address == kTimingModeFeature) {
        value[0] = timing_mode_;
      } else {
        array_.Record(Violation::kReservedValue);
      }
      return Reply(value, timing_.feature);
    }
    case Mode::kUnlockFrom:
      unlock_from_ = geometry_.BlockOf(RowAt(0));
      return;
    case Mode::kUnlockTo: {
      const PageId row = RowAt(0);
      return locks_.Unlock(*std::exchange(unlock_from_, std::nullopt), geometry_.BlockOf(row),
                           (row.value & 1) != 0);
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
  StartBusy(Work::kOther, busy);
}

void LargePageChip::SetFeature(Bytes data) {
  if (!Addressed(Mode::kSetFeature)) return;
  // A part without ONFI acts on the first byte, and ignores three more.
  const std::size_t needed = profile_.Has(Group::kOnfi) ? kFeatureBytes : 1;
  const bool done = feature_bytes_.size() >= needed;
  if (data.size() > kFeatureBytes - feature_bytes_.size()) array_.Record(Violation::kOutOfSequence);
  data = data.first(std::min(data.size(), kFeatureBytes - feature_bytes_.size()));
  feature_bytes_.insert(feature_bytes_.end(), data.begin(), data.end());
  if (done || feature_bytes_.size() < needed) return;

  const std::uint8_t value = feature_bytes_.front();
  bool reserved = std::ranges::any_of(Bytes(feature_bytes_).subspan(1, needed - 1),
                                      [](auto byte) { return byte != 0; });
  const std::uint32_t address = AddressField(0, 1);
  if (address == raw::kArrayModeFeature) {
    SetArrayMode(value);
  } else if (address == kDriveStrengthFeature && profile_.Has(Group::kOnfi)) {
    reserved |= value > kLastDriveStrength;
    drive_strength_ = value & 0x0F;
  } else if (address == kTimingModeFeature && profile_.Has(Group::kOnfi)) {
    reserved |= value > kLastTimingMode;
    timing_mode_ = value & 0x0F;
  } else {
    reserved = true;
  }
  if (reserved) array_.Record(Violation::kReservedValue);
  StartBusy(Work::kOther, timing_.feature);
}

void LargePageChip::SetArrayMode(std::uint8_t mode) {
  using namespace raw;
  const bool has_otp = profile_.Has(Group::kOtpPages) || profile_.Has(Group::kOtpBlock);
  const int known =
      (has_otp ? kModeOtp | kModeOtpLock : 0) | (ecc_ ? kModeEcc | kModeReportFailures : 0);
  // To enter the OTP area a host must read the other options, and keep them. It may turn the ECC
  // on, as the chip does there anyway.
  const bool enters = (mode & kModeOtp) != 0 && profile_.Has(Group::kOnfi);
  if (enters && !array_mode_read_) array_.Record(Violation::kOutOfSequence);
  const bool changes_more =
      enters && ((mode ^ array_mode_) & (kModeReportFailures | (array_mode_ & kModeEcc))) != 0;
  if ((mode & ~known) != 0 || (mode & (kModeOtp | kModeOtpLock)) == kModeOtpLock || changes_more) {
    array_.Record(Violation::kReservedValue);
  }
  array_mode_ = static_cast<std::uint8_t>(mode & known);
  if (!in_otp()) shows_otp_lock_ = false;
  if (in_otp() && (array_mode_ & kModeOtpLock) != 0 && profile_.Has(Group::kOtpPages) &&
      writable_) {
    array_.image().state().fuses.otp_locked = 1;
  }
}

bool LargePageChip::FollowsKey(std::uint8_t code) {
  key_.push_back(code);
  const auto begins = [&](const Key& key) {
    return std::equal(key_.begin(), key_.end(), key.begin());
  };
  const bool otp = profile_.Has(Group::kOtpBlock) && begins(kOtpKey);
  const bool fuses =
      profile_.Has(in_otp() ? Group::kOtpBlock : Group::kPermanentProtection) && begins(kFuseKey);
  if (!otp && !fuses) {
    key_.clear();
    return false;
  }
  Enter(Mode::kIdle);
  if (key_.size() < kOtpKey.size()) return true;
  key_.clear();
  vendor_otp_ |= otp;
  fuses_open_ = fuses;
  return true;
}

// In the OTP area this locks it. Outside, it protects a group of blocks for good.
void LargePageChip::ProgramFuses() {
  const bool by_key = std::exchange(source_, Source::kHost) == Source::kFuses;
  // A part without ONFI is locked already, and does not say whether 80h needs an address here.
  if ((address_begun() || profile_.Has(Group::kOtpBlock)) && !Addressed(Mode::kInput)) return;
  const std::uint32_t choice = address_begun() ? AddressField(3, 1) : 0;
  const bool rest_zero = !address_begun() || (AddressField(0, 3) == 0 && AddressField(4, 1) == 0);
  half_.reset();
  BeginChange();
  Enter(Mode::kStatus);
  if (!write_enabled_) return;
  if (!rest_zero || choice > (in_otp() ? 0 : 2 * BlockLocks::kGroups - 1)) {
    array_.Record(in_otp() ? Violation::kOtpAddress : Violation::kAddressOutOfRange);
    planes_[0].failed = true;
  } else if (in_otp()) {
    array_.image().state().fuses.otp_locked = 1;
    shows_otp_lock_ = profile_.Has(Group::kOtpBlock);
  } else {
    planes_[0].failed =
        !locks_.ProtectForGood(choice % BlockLocks::kGroups, (choice & kLockDownBit) != 0);
  }
  awaits_reset_ = protecting_ = by_key && !in_otp();
  StartBusy(Work::kOther, timing_.protected_program);
}

std::optional<PageId> LargePageChip::OtpPageAt(PageId row) {
  shows_otp_lock_ = profile_.Has(Group::kOtpBlock) && array_.image().state().fuses.otp_locked != 0;
  const std::uint32_t index = row.value - profile_.rules.otp_row;
  const std::size_t column =
      loaded_.empty() || mode_ == Mode::kReadSetup ? column_ : loaded_.front().start;
  if (index >= profile_.rules.otp_pages || (column != 0 && profile_.Has(Group::kOtpPages))) {
    array_.Record(Violation::kOtpAddress);
  }
  if (index >= profile_.rules.otp_pages) return std::nullopt;
  return array_.OtpPage(index);
}

bool LargePageChip::MayProgramOtp(PageId page) {
  bool allowed = array_.IsOtp(page) && array_.image().state().fuses.otp_locked == 0;
  if (allowed && profile_.Has(Group::kOtpPages)) {
    // Such a page protects itself once programmed.
    allowed = array_.image().state(page).programs == 0;
    if (!allowed) {
      array_.Record(Violation::kOtpRewrite);
    } else if (geometry_.IndexInBlock(page) <
               array_.image().state(geometry_.BlockOf(page)).pages_reached) {
      array_.Record(Violation::kPageOrder);
    }
  } else if (allowed && array_.image().state(page).programs >= profile_.rules.programs_per_page) {
    array_.Record(Violation::kTooManyPrograms);
  }
  planes_[0].failed = !allowed;
  return allowed;
}

}  // namespace nandbed
