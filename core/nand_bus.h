#pragma once

#include <cstdint>

#include "config/types.h"

namespace nandbed {

// The pins of an 8-bit raw NAND chip, as a controller drives them. Every cycle takes emulated
// time. A cycle that breaks a datasheet rule does what silicon plausibly would, and is recorded
// as a violation. Not thread-safe.
class NandBus {
 public:
  virtual ~NandBus() = default;

  virtual void Command(std::uint8_t code) = 0;

  // These make one cycle for each byte.
  virtual void Address(Bytes cycles) = 0;
  virtual void Write(Bytes data) = 0;
  virtual void Read(MutableBytes data) = 0;

  // R/B#.
  [[nodiscard]] virtual bool Ready() = 0;

  // These let time pass: until R/B# is high, or for as long as given.
  virtual void Wait() = 0;
  virtual void Delay(Duration time) = 0;
};

}  // namespace nandbed
