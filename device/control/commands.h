#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>

#include "device/device.h"

// The control messages, apart from how they travel. docs/reference/control.md lists them.
namespace nandbed {

// Returns the request's result. Throws InputError for a request that makes no sense. Only a
// `trusted` client may have the server write a file.
nlohmann::ordered_json Execute(Device& device, const nlohmann::ordered_json& request,
                               bool trusted = true);

// One line in, one line out, whatever the line holds.
std::string Answer(Device& device, std::string_view line, bool trusted);

std::string ErrorReply(std::string_view message);

// Applies fault words, as `inject` does. Throws InputError, having applied none.
void Inject(Device& device, const std::vector<std::string>& words);

}  // namespace nandbed
