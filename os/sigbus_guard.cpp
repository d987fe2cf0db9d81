#include "os/sigbus_guard.h"

#include <sys/mman.h>
#include <unistd.h>

#include <csignal>

namespace nandbed {
namespace {

Bytes guarded;
std::atomic<bool>* failure_flag = nullptr;
std::size_t memory_page_bytes = 0;
struct sigaction before {};

// Puts blank memory in the hole, so that the request can run to its end and be refused there.
void OnSigbus(int /*signal*/, siginfo_t* info, void* /*context*/) {
  const auto offset = reinterpret_cast<std::uintptr_t>(info->si_addr) -
                      reinterpret_cast<std::uintptr_t>(guarded.data());
  if (offset < guarded.size()) {
    *failure_flag = true;
    void* page = static_cast<char*>(info->si_addr) - offset % memory_page_bytes;
    if (mmap(page, memory_page_bytes, PROT_READ | PROT_WRITE,
             MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED)
      return;
  }
  sigaction(SIGBUS, &before, nullptr);  // not ours: it strikes again, and is dealt with as before
}

}  // namespace

SigbusGuard::SigbusGuard(Bytes mapping, std::atomic<bool>& failed) {
  guarded = mapping;
  failure_flag = &failed;
  memory_page_bytes = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  struct sigaction action {};
  action.sa_sigaction = OnSigbus;
  action.sa_flags = SA_SIGINFO;
  sigaction(SIGBUS, &action, &before);
}

SigbusGuard::~SigbusGuard() { sigaction(SIGBUS, &before, nullptr); }

}  // namespace nandbed
