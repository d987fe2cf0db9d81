#pragma once

#include <memory>

#include "core/bus/bus.h"
#include "ftl/nand.h"

namespace nandbed {

struct DriverOptions {
  const Profile& profile;  // must outlive the driver
  // An on-die ECC reports either fading pages or, with this, unreadable ones.
  bool report_failures = false;
  std::uint32_t planes = 1;  // to work at once
};

// One for each family. Each resets its chip and checks the ID, and throws Error if that is wrong.
std::unique_ptr<Nand> DriveSmallPage(NandBus& bus, const DriverOptions& options);
std::unique_ptr<Nand> DriveLargePage(NandBus& bus, const DriverOptions& options);
std::unique_ptr<Nand> DriveOneNand(OneNandBus& bus, const DriverOptions& options);

// Shows a large-page chip as AsPlanePairs describes it. A pair has its first plane's tag, and is
// bad if either block is. Raw reads and programs reach only the first plane.
std::unique_ptr<Nand> DriveTwoPlanes(NandBus& bus, const Profile& part);

}  // namespace nandbed
