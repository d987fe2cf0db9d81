#pragma once

#include <sys/types.h>

#include <filesystem>
#include <nlohmann/json_fwd.hpp>
#include <optional>

#include "device/image_file.h"

namespace nandbed {

// Carries out a control request on an image: through its server if it has one, and otherwise by
// opening it with `access`. Returns the result, or throws Error.
nlohmann::ordered_json Control(const std::filesystem::path& image, Access access,
                               const nlohmann::ordered_json& request);

// The process that serves the image, if one answers on its control socket.
std::optional<pid_t> ServerOf(const std::filesystem::path& image);

}  // namespace nandbed
