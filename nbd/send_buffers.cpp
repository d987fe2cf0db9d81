#include "nbd/send_buffers.h"

#include <sys/socket.h>

#include "os/process.h"

namespace nandbed::nbd {

void WidenSendBuffers() {
  constexpr int kBytes = 1 << 20;
  for (const int descriptor : OpenDescriptors()) {
    int domain = 0;
    socklen_t size = sizeof domain;
    // TCP sizes its own buffers, and would stop if told a size.
    if (getsockopt(descriptor, SOL_SOCKET, SO_DOMAIN, &domain, &size) == 0 && domain == AF_UNIX)
      setsockopt(descriptor, SOL_SOCKET, SO_SNDBUF, &kBytes, sizeof kBytes);
  }
}

}  // namespace nandbed::nbd
