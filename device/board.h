#pragma once

#include <memory>

#include "core/chip.h"
#include "ftl/ftl.h"
#include "ftl/nand.h"

namespace nandbed {

// A freshly powered chip wired to its family's driver. Everything volatile is in here.
class Board {
 public:
  // `report_failures` is for a user of the driver that has no checksum of its own.
  explicit Board(Array& array, bool report_failures = false)
      : array_(array), chip_(PowerUp(array)), report_failures_(report_failures) {}

  [[nodiscard]] Chip& chip() { return *chip_; }
  // The driver resets the chip when it is first asked for.
  [[nodiscard]] Nand& nand();
  void ForgetDriver() { driver_.reset(); }

  // Throws InputError if the chip holds no disk of this kind, which is not kNone.
  [[nodiscard]] std::unique_ptr<Ftl> Mount(FtlKind kind, const MountOptions& options);

 private:
  Array& array_;
  std::unique_ptr<Chip> chip_;
  std::unique_ptr<Nand> driver_;
  bool report_failures_;
};

}  // namespace nandbed
