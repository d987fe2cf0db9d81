#pragma once

#include <nlohmann/json_fwd.hpp>

#include "device/device.h"

// The results of `explain`. They change nothing, and throw InputError for a place that is not
// there.
namespace nandbed {

nlohmann::ordered_json ExplainHistory(Device& device);
nlohmann::ordered_json ExplainPage(Device& device, std::uint64_t page);
nlohmann::ordered_json ExplainBlock(Device& device, std::uint64_t block);
nlohmann::ordered_json ExplainOffset(Device& device, std::uint64_t offset);

}  // namespace nandbed
