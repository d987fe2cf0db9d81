#pragma once

#include <cstdint>

#include "config/pin.h"
#include "config/types.h"

// All that a host can reach of a chip. Every cycle takes emulated time. One that breaks a datasheet
// rule does what silicon plausibly would, and is recorded as a violation. Not thread-safe.
namespace nandbed {

class Pins {
 public:
  virtual ~Pins() = default;

  // Pins start as CE# low and the others high. One that the chip lacks is ignored.
  virtual void Set(Pin pin, bool high) = 0;

  // R/B#, or OneNAND's INT bit.
  [[nodiscard]] virtual bool Ready() = 0;

  // These let time pass: until the chip has done what keeps it busy, or for as long as given.
  virtual void Wait() = 0;
  virtual void Delay(Duration time) = 0;
};

// An 8-bit raw NAND chip.
class NandBus : public virtual Pins {
 public:
  virtual void Command(std::uint8_t code) = 0;

  // These make one cycle for each byte.
  virtual void Address(Bytes cycles) = 0;
  virtual void Write(Bytes data) = 0;
  virtual void Read(MutableBytes data) = 0;
};

using WordAddress = std::uint16_t;

// A OneNAND's 16-bit memory interface. Words are low byte first. In synchronous mode, one Peek is
// one burst.
class OneNandBus : public virtual Pins {
 public:
  virtual void Poke(WordAddress address, Bytes words) = 0;
  virtual void Peek(WordAddress address, MutableBytes words) = 0;
};

}  // namespace nandbed
