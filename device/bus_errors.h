#pragma once

#include "device/device.h"

namespace nandbed {

// While it lives, touching a part of the device's image that has gone, because the file was cut
// short or the host's disk is full, fails the device and not the process. It handles SIGBUS for the
// whole process, so there may be only one at a time.
class BusErrorGuard {
 public:
  explicit BusErrorGuard(Device& device);
  BusErrorGuard(const BusErrorGuard&) = delete;
  BusErrorGuard& operator=(const BusErrorGuard&) = delete;
  ~BusErrorGuard();
};

}  // namespace nandbed
