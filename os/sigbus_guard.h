#pragma once

#include <atomic>

#include "config/types.h"

namespace nandbed {

// While it lives, touching a part of `mapping` that has gone, because its file was cut short or the
// host's disk is full, sets `failed` and does not kill the process. It handles SIGBUS for the whole
// process, so there may be only one at a time.
class SigbusGuard {
 public:
  SigbusGuard(Bytes mapping, std::atomic<bool>& failed);
  SigbusGuard(const SigbusGuard&) = delete;
  SigbusGuard& operator=(const SigbusGuard&) = delete;
  ~SigbusGuard();
};

}  // namespace nandbed
