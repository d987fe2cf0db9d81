#pragma once

#include <nlohmann/json_fwd.hpp>

#include "device/device.h"

namespace nandbed {

// What `info --json` prints: geometry, counters and health. With `blocks`, also each block's erase
// count.
nlohmann::ordered_json Describe(Device& device, bool blocks = false);

// From the datasheet's currents.
double EnergyJoules(const Profile& profile, const ImageCounters& counters);

nlohmann::ordered_json Describe(const Geometry& geometry);

}  // namespace nandbed
