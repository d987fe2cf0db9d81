#pragma once

#include <filesystem>
#include <functional>
#include <string>

#include "config/ecc_scheme.h"
#include "device/control/export.h"

// The chip as a Linux MTD device, through our kernel module. These throw Error.
namespace nandbed::mtd {

// Serves until the device is removed or a signal asks to stop. Calls `attached` with the device's
// path once it exists.
void Serve(ExportOptions options, std::optional<EccScheme> scheme,
           const std::function<void(const std::string&)>& attached);

// Whether the path is that of an MTD character device, ours or not.
[[nodiscard]] bool IsDevice(const std::filesystem::path& path);

// Removes a device that nothing uses, and waits until its image is released.
// If it `was_ours`, it may be gone already, with a server that has died.
void Remove(const std::filesystem::path& path, bool was_ours = false);

}  // namespace nandbed::mtd
