#pragma once

#include "core/array.h"
#include "core/large_page_chip.h"
#include "ftl/large_page_driver.h"

namespace nandbed {

// A freshly powered chip wired to its family's driver. Everything volatile is in here.
class Board {
 public:
  explicit Board(Array& array) : chip_(array), driver_(chip_, array.profile()) {}

  [[nodiscard]] Nand& nand() { return driver_; }

 private:
  LargePageChip chip_;
  LargePageDriver driver_;
};

}  // namespace nandbed
