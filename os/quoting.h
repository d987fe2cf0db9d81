#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace nandbed {

// A program and its arguments. No shell reads them.
using Words = std::vector<std::string>;

// As a user would type them.
std::string ShellCommand(const Words& words);

// How an NBD client is told of a Unix socket.
std::string NbdUri(const std::filesystem::path& socket);

}  // namespace nandbed
