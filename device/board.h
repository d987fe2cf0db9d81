#pragma once

#include <array>
#include <memory>

#include "core/chips/chip.h"
#include "ftl/table.h"

namespace nandbed {

// Applies power to a chip of the array's family. It may be busy for a while.
std::unique_ptr<Chip> PowerUp(Array& array);

// A freshly powered chip wired to its family's driver. Everything volatile is in here.
class Board {
 public:
  // `report_failures` is for a user of the driver that has no checksum of its own.
  explicit Board(Array& array, bool report_failures = false)
      : array_(array), chip_(PowerUp(array)), report_failures_(report_failures) {}

  [[nodiscard]] Array& array() { return array_; }
  [[nodiscard]] Chip& chip() { return *chip_; }
  // The driver resets the chip when it is first asked for.
  [[nodiscard]] Nand& nand() { return Driver(1); }
  void ForgetDriver() { drivers_ = {}; }

  // An FTL's calls, on this chip.
  void Format(const FtlType& ftl, const FormatOptions& options);
  // A plug-in may write, so this is for a private copy of the image.
  [[nodiscard]] bool Holds(const FtlType& ftl, std::uint32_t planes);
  [[nodiscard]] std::unique_ptr<Ftl> Mount(const FtlType& ftl, MountOptions options);

 private:
  [[nodiscard]] Nand& Driver(std::uint32_t planes);
  [[nodiscard]] EccCounters& ecc() const { return array_.image().counters().ecc; }
  // Leaves the board as the library gives it to its user.
  [[nodiscard]] const FtlPlugin& StartPlugin(const FtlType& ftl);

  Array& array_;
  std::unique_ptr<Chip> chip_;
  std::array<std::unique_ptr<Nand>, 2> drivers_;  // for one plane, and for two
  bool report_failures_;
};

}  // namespace nandbed
