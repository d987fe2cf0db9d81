#pragma once

#include <atomic>
#include <csignal>

namespace nandbed {

// While it lives, SIGTERM, SIGINT and SIGHUP do not end this process, but wait for Child::Wait.
class StopSignals {
 public:
  StopSignals();
  StopSignals(const StopSignals&) = delete;
  StopSignals& operator=(const StopSignals&) = delete;
  ~StopSignals();

  // Whether one has come. It is then not delivered later. Threads that were started while this
  // lived may ask too.
  [[nodiscard]] bool Pending();
  // Returns the next one, or SIGCHLD.
  [[nodiscard]] int Next() const;

 private:
  sigset_t held_{};
  sigset_t before_{};
  std::atomic<bool> came_ = false;
};

}  // namespace nandbed
