#pragma once

#include <optional>

#include "core/bus/raw_protocol.h"
#include "core/chips/large_page/features.h"

namespace nandbed::large_page {

// The one-time programmable pages. While the area is open, reads and programs reach it instead of
// the array. A feature bit opens it, and so does the vendor's key until the next reset.
class OtpArea {
 public:
  OtpArea(Array& array, const Features& features)
      : array_(array), profile_(array.profile()), features_(features) {}

  [[nodiscard]] bool open() const { return opened_by_key_ || features_.InMode(raw::kModeOtp); }
  // Open, on a part that moves OTP pages only from column 0.
  [[nodiscard]] bool open_for_whole_pages() const {
    return open() && profile_.Has(Group::kOtpPages);
  }
  [[nodiscard]] bool open_for_locking() const {
    return open() && features_.InMode(raw::kModeOtpLock);
  }
  // For the status register.
  [[nodiscard]] bool shows_lock() const { return shows_lock_; }

  void OpenByKey() { opened_by_key_ = true; }
  void OnArrayMode(bool writable);
  void OnReset() { opened_by_key_ = shows_lock_ = false; }
  void Lock();

  // The page that an address means, if it means one.
  [[nodiscard]] std::optional<PageId> PageAt(PageId row, std::size_t column);
  [[nodiscard]] bool MayProgram(PageId page);

 private:
  [[nodiscard]] bool locked() const { return array_.image().state().fuses.otp_locked != 0; }

  Array& array_;
  const Profile& profile_;
  const Features& features_;
  bool opened_by_key_ = false;
  bool shows_lock_ = false;
};

}  // namespace nandbed::large_page
