#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>

#include "device/device.h"

// The control messages, apart from how they travel. docs/control.md lists them.
namespace nandbed {

// Returns the request's result. Throws InputError for a request that makes no sense.
nlohmann::ordered_json Execute(Device& device, const nlohmann::ordered_json& request);

// One line in, one line out, whatever the line holds.
std::string Answer(Device& device, std::string_view line);

std::string ErrorReply(std::string_view message);

}  // namespace nandbed
