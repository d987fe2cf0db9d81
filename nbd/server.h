#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "device/control/export.h"

// Runs nbdkit with our plugin. These throw InputError, before nbdkit starts, for an image that
// cannot be served or an address that cannot be used.
namespace nandbed::nbd {

// A TCP port if there is one, else a Unix socket.
struct Address {
  std::filesystem::path socket;
  std::optional<std::uint16_t> port;
  std::string host = "127.0.0.1";
};

// Turns this process into the server, so that signals to it reach the server itself.
[[noreturn]] void BecomeServer(const ExportOptions& options, Address address);

// Serves while a shell command runs, and returns its exit status once the image is released. The
// command finds the server as under nbdkit --run: in $uri, $nbd, and $unixsocket or $port. With
// neither a port nor a socket, the server gets a private socket. A signal to stop is passed on to
// the command.
int ServeDuring(const ExportOptions& options, Address address, const std::string& command);

}  // namespace nandbed::nbd
