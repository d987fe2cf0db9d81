#pragma once

#include <csignal>

namespace nandbed {

// While it lives, SIGTERM, SIGINT and SIGHUP do not end this process, but wait for Child::Wait.
class StopSignals {
 public:
  StopSignals();
  StopSignals(const StopSignals&) = delete;
  StopSignals& operator=(const StopSignals&) = delete;
  ~StopSignals();

  // Whether one has come. It is then not delivered later.
  [[nodiscard]] bool Pending();
  // Returns the next one, or SIGCHLD.
  [[nodiscard]] int Next() const;

 private:
  sigset_t held_{};
  sigset_t before_{};
  bool came_ = false;
};

}  // namespace nandbed
