#pragma once

#include <memory>

#include "core/bus/bus.h"
#include "ftl/nand.h"

namespace nandbed {

struct DriverOptions {
  const Profile& profile;  // must outlive the driver
  // An on-die ECC reports either fading pages or, with this, unreadable ones.
  bool report_failures = false;
};

// One for each family. Each resets its chip and checks the ID, and throws Error if that is wrong.
std::unique_ptr<Nand> DriveSmallPage(NandBus& bus, const DriverOptions& options);
std::unique_ptr<Nand> DriveLargePage(NandBus& bus, const DriverOptions& options);
std::unique_ptr<Nand> DriveOneNand(OneNandBus& bus, const DriverOptions& options);

}  // namespace nandbed
