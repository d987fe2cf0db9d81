#include "nbd/hang_up.h"

#include <poll.h>
#include <semaphore.h>
#include <sys/socket.h>

#include <array>
#include <atomic>
#include <bitset>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <map>
#include <thread>
#include <utility>

namespace nandbed::nbd {
namespace {

using Clock = std::chrono::steady_clock;

// nbdkit does not tell a plugin its clients' descriptors. They are the lowest that were free.
constexpr int kDescriptorLimit = 16384;

constexpr std::chrono::milliseconds kRound(10);
// For a client that does not take its replies, and for the last one's thread.
constexpr std::chrono::seconds kGrace(2);

std::array<void (*)(int), NSIG> nbdkit_handlers;
// Other processes share these, and would be cut off too.
std::bitset<kDescriptorLimit> inherited;
void (*before_cutting_off)() = nullptr;
sem_t stop_asked;
std::atomic<bool> cleaning_up = false;
// Never destroyed, since nbdkit may exit without a cleanup.
std::thread* watcher = nullptr;

bool IsConnection(int descriptor) {
  const auto has = [&](int option, int wanted) {
    int value = 0;
    socklen_t size = sizeof value;
    return getsockopt(descriptor, SOL_SOCKET, option, &value, &size) == 0 && value == wanted;
  };
  return has(SO_TYPE, SOCK_STREAM) && has(SO_ACCEPTCONN, 0);
}

// Returns whether there are any. `clogged` says since when each has had no room for a reply.
bool HangUpOnClients(std::map<int, Clock::time_point>& clogged) {
  bool any = false;
  for (int descriptor = 3; descriptor < kDescriptorLimit; ++descriptor) {
    if (inherited[static_cast<std::size_t>(descriptor)] || !IsConnection(descriptor)) continue;
    any = true;
    pollfd room{descriptor, POLLOUT};
    if (poll(&room, 1, 0) > 0) clogged.erase(descriptor);
    const Clock::time_point since = clogged.try_emplace(descriptor, Clock::now()).first->second;
    const bool stuck = Clock::now() - since > kGrace;
    if (stuck && before_cutting_off != nullptr) before_cutting_off();
    shutdown(descriptor, stuck ? SHUT_RDWR : SHUT_RD);
  }
  return any;
}

void Watch() {
  while (sem_wait(&stop_asked) != 0) continue;
  std::map<int, Clock::time_point> clogged;
  bool straggler = false;
  for (auto limit = Clock::now() + 2 * kGrace;; std::this_thread::sleep_for(kRound)) {
    const bool last_round = cleaning_up;
    const bool any = HangUpOnClients(clogged);
    if (!last_round) limit = Clock::now() + 2 * kGrace;
    // A thread closes its socket a moment before it ends.
    if (last_round && !std::exchange(straggler, any) && !any) return;
    if (Clock::now() > limit) return;
  }
}

void OnStopSignal(int signal) {
  const int saved = errno;
  nbdkit_handlers[static_cast<std::size_t>(signal)](signal);
  sem_post(&stop_asked);
  errno = saved;
}

}  // namespace

void HangUpOnStopSignals(void (*on_stuck_client)()) {
  before_cutting_off = on_stuck_client;
  for (int descriptor = 0; descriptor < kDescriptorLimit; ++descriptor)
    inherited[static_cast<std::size_t>(descriptor)] = IsConnection(descriptor);
  sem_init(&stop_asked, 0, 0);
  watcher = new std::thread(Watch);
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

void AwaitLastClient() {
  if (watcher == nullptr || cleaning_up.exchange(true)) return;
  sem_post(&stop_asked);
  watcher->join();
}

}  // namespace nandbed::nbd
