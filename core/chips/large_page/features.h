#pragma once

#include <cstdint>

#include "core/cells/array.h"

namespace nandbed::large_page {

// The settings that Get Features and Set Features reach. A reset keeps them.
class Features {
 public:
  explicit Features(Array& array);

  // Whether a bit of the array mode is set, such as raw::kModeEcc.
  [[nodiscard]] bool InMode(std::uint8_t bit) const { return (array_mode_ & bit) != 0; }

  [[nodiscard]] ByteBuffer Get(std::uint8_t address);

  void BeginSet() { given_.clear(); }
  // Takes the value's bytes as they come. Returns true when they complete it.
  [[nodiscard]] bool Set(std::uint8_t address, Bytes data);

 private:
  // Returns false if the address or the value is reserved.
  [[nodiscard]] bool Store(std::uint8_t address, std::uint8_t value);
  void SetArrayMode(std::uint8_t mode);

  Array& array_;
  const Profile& profile_;
  ByteBuffer given_;
  std::uint8_t array_mode_;
  bool array_mode_read_ = false;
  std::uint8_t drive_strength_ = 0;
  std::uint8_t timing_mode_ = 0;
};

}  // namespace nandbed::large_page
