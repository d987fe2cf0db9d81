#include "os/call_trap.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace nandbed {
namespace {

// From Linux 5.19: a signal does not interrupt a call that we are holding.
constexpr unsigned long kWaitKillable = 1UL << 5;

// Another architecture's numbers only hold a call that need not be held, so it is not checked.
int InstallFilter(const std::vector<long>& numbers) {
  std::vector<sock_filter> code{{BPF_LD | BPF_W | BPF_ABS, 0, 0, offsetof(seccomp_data, nr)}};
  for (const long number : numbers) {
    code.push_back({BPF_JMP | BPF_JEQ | BPF_K, 0, 1, static_cast<std::uint32_t>(number)});
    code.push_back({BPF_RET | BPF_K, 0, 0, SECCOMP_RET_USER_NOTIF});
  }
  code.push_back({BPF_RET | BPF_K, 0, 0, SECCOMP_RET_ALLOW});
  const sock_fprog program{static_cast<unsigned short>(code.size()), code.data()};
  const auto install = [&](unsigned long more) {
    return static_cast<int>(syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER,
                                    SECCOMP_FILTER_FLAG_NEW_LISTENER | more, &program));
  };
  const int listener = install(kWaitKillable);
  return listener >= 0 ? listener : install(0);
}

}  // namespace

CallTrap::CallTrap(const std::vector<long>& numbers, const std::function<void()>& start_child) {
  std::packaged_task<void()> start([&] {
    listener_ = File(InstallFilter(numbers), "seccomp");
    start_child();
  });
  std::future<void> started = start.get_future();
  // It lives on, since a child is told of the death of the thread that started it.
  parent_ = std::thread([start = std::move(start), finished = finished_.get_future()]() mutable {
    start();
    finished.wait();
  });
  try {
    started.get();
  } catch (...) {
    finished_.set_value();
    parent_.join();
    throw;
  }
}

CallTrap::~CallTrap() {
  // The thread may make such calls as it ends, as it does under a sanitizer.
  const std::jthread server([this](const std::stop_token& stop) {
    while (!stop.stop_requested()) Serve(std::chrono::milliseconds(1), [](const Call&) {});
  });
  finished_.set_value();
  parent_.join();
}

void CallTrap::Serve(std::chrono::milliseconds limit,
                     const std::function<void(const Call&)>& held) const {
  pollfd waiting{listener_.descriptor(), POLLIN};
  seccomp_notif call{};
  if (poll(&waiting, 1, static_cast<int>(limit.count())) <= 0 ||
      ioctl(waiting.fd, SECCOMP_IOCTL_NOTIF_RECV, &call) != 0)
    return;
  held({static_cast<pid_t>(call.pid), call.data.nr, call.data.args[0]});
  seccomp_notif_resp answer{.id = call.id, .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE};
  ioctl(waiting.fd, SECCOMP_IOCTL_NOTIF_SEND, &answer);  // its caller may have died meanwhile
}

}  // namespace nandbed
