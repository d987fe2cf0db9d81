#pragma once

#include "core/chips/engine.h"

namespace nandbed {

// The R/B# pin. It need not follow the engine: a cache operation runs on behind a ready chip.
class ReadyBusy {
 public:
  ReadyBusy(const Array& array, Engine& engine) : array_(array), engine_(engine) {}

  [[nodiscard]] bool ready() const { return array_.now() >= ready_at_; }
  [[nodiscard]] Duration ready_at() const { return ready_at_; }

  void HoldUntil(Duration time) { ready_at_ = time; }
  void HoldFor(Duration length) { ready_at_ = array_.now() + length; }

  // Starts the engine, and holds the pin low until it is done. No time means no job.
  void Start(Engine::Work work, Duration length) {
    if (length != Duration::zero()) engine_.Start(work, length);
    HoldFor(length);
  }

 private:
  const Array& array_;
  Engine& engine_;
  Duration ready_at_{};
};

}  // namespace nandbed
