#include "nbd/flash_thread.h"

#include <boost/asio/post.hpp>
#include <boost/asio/thread_pool.hpp>
#include <future>

namespace nandbed::nbd {

FlashThread::FlashThread() : thread_(std::make_unique<boost::asio::thread_pool>(1)) {}

FlashThread::~FlashThread() = default;

IoStatus FlashThread::RunLarge(const std::function<IoStatus()>& work) {
  std::packaged_task<IoStatus()> task(std::cref(work));
  std::future<IoStatus> result = task.get_future();
  if (running_++ != 0) left_to_hand_over_ = kRequestsPerOverlap;
  if (left_to_hand_over_ > 0) {
    --left_to_hand_over_;
    boost::asio::post(*thread_, [job = std::move(task)]() mutable { job(); });
  } else {
    task();
  }
  result.wait();
  --running_;
  return result.get();
}

}  // namespace nandbed::nbd
