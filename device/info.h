#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "device/device.h"

namespace nandbed {

// What `info --json` prints: geometry, counters and health. With `blocks`, also each block's erase
// count.
nlohmann::ordered_json Describe(Device& device, bool blocks = false);

// From the datasheet's currents.
double EnergyJoules(const Profile& profile, const ImageCounters& counters);

nlohmann::ordered_json Describe(const Geometry& geometry);

// Throws InputError for text that is not JSON, or is nested more than 16 deep.
nlohmann::ordered_json ParseJson(std::string_view text);

// JSON text with a final newline, on one line unless `indented`. Bytes that are not UTF-8, as a
// file's name may have, are replaced.
std::string ToText(const nlohmann::ordered_json& value, bool indented);

}  // namespace nandbed
