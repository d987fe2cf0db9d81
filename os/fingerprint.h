#pragma once

#include <sys/types.h>

#include <string>

namespace nandbed {

// Text that names one process, and never a later one with the same id. Empty if it has ended.
std::string Fingerprint(pid_t process);

// Returns false if the process with this fingerprint is still running after a minute.
[[nodiscard]] bool AwaitExit(const std::string& fingerprint);

}  // namespace nandbed
