#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <memory>

#include "ftl/ftl.h"

namespace boost::asio {
class thread_pool;  // NOLINT(readability-identifier-naming): Asio's
}

namespace nandbed::nbd {

// A thread for the flash work of large writes that overlap. Linux tends to keep a socket's two
// ends on one core, so work done on nbdkit's own thread would hold up the next transfer while
// another core idles. A lone or small write is faster where it is. So is a read, whose data would
// have to cross between cores. Thread-safe.
class FlashThread {
 public:
  static constexpr std::size_t kLargeBytes = std::size_t{256} << 10;
  // One overlap shows that the client has a queue, and counts for this many large requests.
  static constexpr int kRequestsPerOverlap = 64;

  FlashThread();
  ~FlashThread();

  // Returns or throws what `work` does, on whichever thread it ran.
  template <typename Work>
  IoStatus Run(std::size_t bytes, Work work) {
    return bytes < kLargeBytes ? work() : RunLarge(std::ref(work));
  }

 private:
  IoStatus RunLarge(const std::function<IoStatus()>& work);

  std::unique_ptr<boost::asio::thread_pool> thread_;
  std::atomic<int> running_ = 0;
  std::atomic<int> left_to_hand_over_ = 0;
};

}  // namespace nandbed::nbd
