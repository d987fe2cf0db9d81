#include "os/stop_signals.h"

#include <initializer_list>

namespace nandbed {

StopSignals::StopSignals() {
  sigemptyset(&held_);
  for (const int signal : {SIGTERM, SIGINT, SIGHUP, SIGCHLD}) sigaddset(&held_, signal);
  pthread_sigmask(SIG_BLOCK, &held_, &before_);
}

StopSignals::~StopSignals() {
  (void)Pending();
  pthread_sigmask(SIG_SETMASK, &before_, nullptr);
}

bool StopSignals::Pending() {
  sigset_t stops = held_;
  sigdelset(&stops, SIGCHLD);
  const timespec at_once{};
  while (sigtimedwait(&stops, nullptr, &at_once) > 0) came_ = true;
  return came_;
}

int StopSignals::Next() const {
  int signal = 0;
  sigwait(&held_, &signal);
  return signal;
}

}  // namespace nandbed
