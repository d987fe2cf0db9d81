#pragma once

#include "config/types.h"
#include "core/image/violation.h"

namespace nandbed {

struct FlashEvent {
  enum class Kind { kRead, kProgram, kErase };
  enum class Result { kOk, kFailed, kAborted, kPowerCut };

  Kind kind;
  PageId page;  // for an erase, the block's first
  Result result;
  Duration time;  // when it ended
};

// Told of all that happens in an array, as it happens. It must not use the array.
class Observer {
 public:
  virtual ~Observer() = default;

  virtual void OnOperation(const FlashEvent& event) = 0;
  virtual void OnViolation(Violation violation, Duration time) = 0;
};

}  // namespace nandbed
