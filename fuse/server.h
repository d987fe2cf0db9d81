#pragma once

#include <filesystem>
#include <functional>

#include "device/control/export.h"

namespace nandbed::fuse {

// Mounts the image's files on `folder`, calls `mounted`, and serves until they are unmounted or
// a signal says to stop. Throws Error.
void Serve(const ExportOptions& options, const std::filesystem::path& folder,
           const std::function<void()>& mounted);

// The same in a new process. Returns its id once the files are mounted, or throws its error.
pid_t ServeInBackground(const ExportOptions& options, const std::filesystem::path& folder);

}  // namespace nandbed::fuse
