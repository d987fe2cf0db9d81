#pragma once

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <future>
#include <optional>
#include <thread>
#include <vector>

#include "os/file.h"

namespace nandbed {

// Holds chosen system calls of a child and its descendants before they run, through seccomp. It
// changes and refuses none. It needs root.
class CallTrap {
 public:
  struct Call {
    pid_t thread = 0;
    long number = 0;
    std::uint64_t first_argument = 0;
  };

  // Runs `start_child`, and passes on what it throws. The child must not outlive this.
  CallTrap(const std::vector<long>& numbers, const std::function<void()>& start_child);
  CallTrap(const CallTrap&) = delete;
  CallTrap& operator=(const CallTrap&) = delete;
  ~CallTrap();

  // If not, the kernel has refused, and the child runs free.
  [[nodiscard]] bool works() const { return listener_.descriptor() >= 0; }

  // Waits up to `limit` for a call, and lets it go on once `held` has returned.
  void Serve(std::chrono::milliseconds limit, const std::function<void(const Call&)>& held) const;

 private:
  File listener_;
  std::promise<void> finished_;
  // A filter is for good, so it goes on a thread that only starts the child.
  std::thread parent_;
};

}  // namespace nandbed
