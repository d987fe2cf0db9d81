#include "core/chips/large_page/features.h"

#include <algorithm>

#include "core/bus/raw_protocol.h"

namespace nandbed::large_page {
namespace {

constexpr std::uint8_t kTimingModeFeature = 0x01;
constexpr std::uint8_t kDriveStrengthFeature = 0x80;
constexpr std::size_t kFeatureBytes = 4;
constexpr std::uint8_t kLastDriveStrength = 3;
constexpr std::uint8_t kLastTimingMode = 5;

}  // namespace

Features::Features(Array& array)
    : array_(array),
      profile_(array.profile()),
      array_mode_(profile_.hides_parity() ? raw::kModeEcc : 0) {}

ByteBuffer Features::Get(std::uint8_t address) {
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
  return value;
}

bool Features::Set(std::uint8_t address, Bytes data) {
  // A part without ONFI acts on the first byte, and ignores three more.
  const std::size_t needed = profile_.Has(Group::kOnfi) ? kFeatureBytes : 1;
  const bool done = given_.size() >= needed;
  if (data.size() > kFeatureBytes - given_.size()) array_.Record(Violation::kOutOfSequence);
  data = data.first(std::min(data.size(), kFeatureBytes - given_.size()));
  given_.insert(given_.end(), data.begin(), data.end());
  if (done || given_.size() < needed) return false;

  const bool rest_zero = std::ranges::all_of(Bytes(given_).subspan(1, needed - 1),
                                             [](auto byte) { return byte == 0; });
  if (!Store(address, given_.front()) || !rest_zero) array_.Record(Violation::kReservedValue);
  return true;
}

bool Features::Store(std::uint8_t address, std::uint8_t value) {
  if (address == raw::kArrayModeFeature) {
    SetArrayMode(value);
    return true;
  }
  if (address == kDriveStrengthFeature && profile_.Has(Group::kOnfi)) {
    drive_strength_ = value & 0x0F;
    return value <= kLastDriveStrength;
  }
  if (address == kTimingModeFeature && profile_.Has(Group::kOnfi)) {
    timing_mode_ = value & 0x0F;
    return value <= kLastTimingMode;
  }
  return false;
}

void Features::SetArrayMode(std::uint8_t mode) {
  using namespace raw;
  const bool has_otp = profile_.Has(Group::kOtpPages) || profile_.Has(Group::kOtpBlock);
  const int known = (has_otp ? kModeOtp | kModeOtpLock : 0) |
                    (profile_.hides_parity() ? kModeEcc | kModeReportFailures : 0);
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
}

}  // namespace nandbed::large_page
