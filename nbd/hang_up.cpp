#include "nbd/hang_up.h"

#include <sys/socket.h>

#include <array>
#include <bitset>
#include <cerrno>
#include <csignal>

namespace nandbed::nbd {
namespace {

// nbdkit does not tell a plugin its clients' descriptors. They are the lowest that were free.
constexpr int kDescriptorLimit = 16384;

std::array<void (*)(int), NSIG> nbdkit_handlers;
// Other processes share these, and would be cut off too.
std::bitset<kDescriptorLimit> inherited;

bool IsConnection(int descriptor) {
  const auto has = [&](int option, int wanted) {
    int value = 0;
    socklen_t size = sizeof value;
    return getsockopt(descriptor, SOL_SOCKET, option, &value, &size) == 0 && value == wanted;
  };
  return has(SO_TYPE, SOCK_STREAM) && has(SO_ACCEPTCONN, 0);
}

void OnStopSignal(int signal) {
  const int saved = errno;
  nbdkit_handlers[static_cast<std::size_t>(signal)](signal);
  for (int descriptor = 3; descriptor < kDescriptorLimit; ++descriptor) {
    if (!inherited[static_cast<std::size_t>(descriptor)] && IsConnection(descriptor))
      shutdown(descriptor, SHUT_RD);
  }
  errno = saved;
}

}  // namespace

void HangUpOnStopSignals() {
  for (int descriptor = 0; descriptor < kDescriptorLimit; ++descriptor)
    inherited[static_cast<std::size_t>(descriptor)] = IsConnection(descriptor);
  for (const int signal : {SIGTERM, SIGINT, SIGHUP, SIGQUIT}) {
    struct sigaction action {};
    sigaction(signal, nullptr, &action);
    const bool plain = (action.sa_flags & SA_SIGINFO) == 0;
    if (!plain || action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN) continue;
    nbdkit_handlers[static_cast<std::size_t>(signal)] = action.sa_handler;
    action.sa_handler = OnStopSignal;
    sigaction(signal, &action, nullptr);
  }
}

}  // namespace nandbed::nbd
