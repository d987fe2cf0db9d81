#pragma once

#include <sys/types.h>

#include <string>

namespace nandbed {

// Text that names one process, and never a later one with the same id. Empty if it has ended.
std::string Fingerprint(pid_t process);

// 0 for an empty one.
pid_t ProcessOf(const std::string& fingerprint);
[[nodiscard]] bool IsRunning(const std::string& fingerprint);

// Returns false if the process with this fingerprint is still running after a minute.
[[nodiscard]] bool AwaitExit(const std::string& fingerprint);

}  // namespace nandbed
