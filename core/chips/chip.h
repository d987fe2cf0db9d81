#pragma once

#include "core/bus/bus.h"
#include "core/cells/array.h"

namespace nandbed {

// One family's state machine, from power-up to power-off. All that is volatile is in here.
class Chip : public virtual Pins {
 public:
  // One of these is null, by the family.
  [[nodiscard]] virtual NandBus* nand_bus() { return nullptr; }
  [[nodiscard]] virtual OneNandBus* onenand_bus() { return nullptr; }

  // Lets time pass until nothing is under way, in the background either.
  virtual void Drain() = 0;

  // Tears whatever is under way. No other call may follow.
  virtual void PowerOff() = 0;
};

}  // namespace nandbed
