#include "fuse/request_loop.h"

#include <fcntl.h>
#include <linux/fuse.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <atomic>
#include <thread>
#include <vector>

#include "device/control/export.h"
#include "fuse/transfer_buffer.h"
#include "os/stop_signals.h"

namespace nandbed::fuse {
namespace {

// A request is put this far into its buffer, so that a write's data starts on a page boundary.
constexpr std::size_t kLeadBytes = 4096 - sizeof(fuse_in_header) - sizeof(fuse_write_in);

// Idle threads wait on one epoll, which wakes the one that came last.
class RequestLoop {
 public:
  explicit RequestLoop(fuse_session* session)
      : session_(session), channel_(fuse_session_fd(session)) {}

  int Run() {
    if (fcntl(channel_, F_SETFL, O_NONBLOCK) != 0 || !WatchChannel(EPOLL_CTL_ADD) ||
        !Watch(EPOLL_CTL_ADD, ended_.descriptor(), EPOLLIN))
      return errno;
    const StopSignals signals;  // the workers inherit this, so that only the wait below takes one
    std::vector<std::jthread> workers;
    try {
      while (workers.size() < kRequestThreads)
        workers.emplace_back([this, buffer = TransferBuffer()] { Work(buffer); });
    } catch (const std::exception&) {
      End(ENOMEM);
    }
    pollfd ended{ended_.descriptor(), POLLIN, 0};
    while (!ending_ && fuse_session_exited(session_) == 0)
      ppoll(&ended, 1, nullptr, &signals.mask_before());
    End(0);
    workers.clear();
    return failure_;
  }

 private:
  bool Watch(int action, int descriptor, std::uint32_t events) {
    epoll_event event{.events = events, .data = {.fd = descriptor}};
    return epoll_ctl(events_.descriptor(), action, descriptor, &event) == 0;
  }

  // By its edges, or each request would wake a second thread for nothing.
  bool WatchChannel(int action) { return Watch(action, channel_, EPOLLIN | EPOLLET); }

  void Work(const TransferBuffer& buffer) {
    const MutableBytes room = buffer.bytes().subspan(kLeadBytes);
    while (!ending_) {
      if (const ssize_t size = read(channel_, room.data(), room.size()); size > 0) {
        Answer(room.first(static_cast<std::size_t>(size)));
      } else if (errno == EAGAIN) {
        epoll_event event{};
        epoll_wait(events_.descriptor(), &event, 1, -1);
      } else if (errno != EINTR && errno != ENOENT) {  // ENOENT: the request was withdrawn
        End(errno == ENODEV ? 0 : errno);              // ENODEV: unmounted
      }
    }
  }

  void Answer(MutableBytes request) {
    // A burst of requests may be one edge. The rest of it must not wait for the host's disk.
    if (reinterpret_cast<const fuse_in_header*>(request.data())->opcode == FUSE_FSYNC)
      WatchChannel(EPOLL_CTL_MOD);
    const fuse_buf buffer{.size = request.size(), .mem = request.data()};
    fuse_session_process_buf(session_, &buffer);
    if (fuse_session_exited(session_) != 0) End(0);
  }

  void End(int code) {
    if (!ending_.exchange(true)) failure_ = code;
    eventfd_write(ended_.descriptor(), 1);
  }

  fuse_session* session_;
  int channel_;
  File events_{epoll_create1(EPOLL_CLOEXEC), "epoll"};
  File ended_{eventfd(0, EFD_CLOEXEC), "eventfd"};
  std::atomic<bool> ending_ = false;
  int failure_ = 0;
};

}  // namespace

int AnswerRequests(fuse_session* session) { return RequestLoop(session).Run(); }

}  // namespace nandbed::fuse
