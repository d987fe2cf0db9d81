#pragma once

#include <memory>

#include "device/control/address.h"
#include "device/device.h"

namespace nandbed {

// Answers control messages for a served device, on a thread of its own, so make it after any
// fork. Only the image's owner, the server's own user and root may connect.
class ControlServer {
 public:
  // `device` and `address` must outlive the server. Throws Error if it cannot listen.
  ControlServer(Device& device, const ControlAddress& address);
  // Stops, and removes the socket.
  ~ControlServer();

 private:
  class Listener;
  std::unique_ptr<Listener> listener_;
};

}  // namespace nandbed
