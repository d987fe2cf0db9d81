#pragma once

#include <algorithm>
#include <array>

#include "config/profile.h"

namespace nandbed::large_page {

// Recognises the vendor's keys: runs of four commands that open the OTP area or the fuses.
class KeySequence {
 public:
  enum class Result { kWrong, kPartial, kOtp, kFuses };

  explicit KeySequence(const Profile& profile) : profile_(profile) {}

  // In the OTP area, the fuses' key is the way to its lock.
  Result Follow(std::uint8_t code, bool in_otp) {
    given_.push_back(code);
    const bool otp = profile_.Has(Group::kOtpBlock) && Begins(kOtpKey);
    const bool fuses =
        profile_.Has(in_otp ? Group::kOtpBlock : Group::kPermanentProtection) && Begins(kFuseKey);
    if ((otp || fuses) && given_.size() < kOtpKey.size()) return Result::kPartial;
    given_.clear();
    if (otp) return Result::kOtp;
    return fuses ? Result::kFuses : Result::kWrong;
  }

  // Returns whether a key had been begun.
  bool Abandon() {
    const bool begun = !given_.empty();
    given_.clear();
    return begun;
  }

 private:
  using Key = std::array<std::uint8_t, 4>;
  static constexpr Key kOtpKey{0x29, 0x17, 0x04, 0x19};
  static constexpr Key kFuseKey{0x4C, 0x03, 0x1D, 0x41};

  [[nodiscard]] bool Begins(const Key& key) const {
    return std::equal(given_.begin(), given_.end(), key.begin());
  }

  const Profile& profile_;
  ByteBuffer given_;
};

}  // namespace nandbed::large_page
