#pragma once

#include <filesystem>

#include "device/device.h"

namespace nandbed {

// Copies the image between two requests into the empty `file`. The copy holds what a power cut
// then would leave, with nothing torn. Throws InputError.
void CopyImage(Device& device, const File& file, BootId boot = CurrentBoot());

// The same to a new file, as NewFile makes it.
void Snapshot(Device& device, const std::filesystem::path& path, bool replace);

}  // namespace nandbed
