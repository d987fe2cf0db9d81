#pragma once

#include <string>

#include "os/file.h"

namespace nandbed {

// A Unix stream socket connected to `path`, or a closed File with errno set.
File ConnectTo(const std::string& path);

// Removes a socket that no process listens on. Returns whether `path` is now free.
bool ClearStaleSocket(const std::string& path);

}  // namespace nandbed
