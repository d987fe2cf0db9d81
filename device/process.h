#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "core/file.h"

// Other processes: the system's tools, and our own servers.
namespace nandbed {

struct Pipe {
  File reader;
  File writer;
};

Pipe MakePipe();
std::string ReadToEnd(const File& pipe);

// Looks in PATH, then in the sbin folders. Throws InputError.
std::filesystem::path FindProgram(const std::string& name);

// For exec: points into `words`, and ends with null.
std::vector<char*> ArgumentVector(std::vector<std::string>& words);

struct Finished {
  bool succeeded = false;
  std::string output;  // both streams, joined into one line
};

// Runs a program to its end, with no shell and no input.
Finished Run(std::vector<std::string> words);

// Text that names one process, and never a later one with the same id. Empty if it has ended.
std::string Fingerprint(pid_t process);

// Returns false if the process with this fingerprint is still running after a minute.
[[nodiscard]] bool AwaitExit(const std::string& fingerprint);

}  // namespace nandbed
