#include "os/draft_name.h"

#include <fmt/format.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <random>

namespace nandbed {
namespace {

// Only a program that holds these signals back has several drafts at a time.
std::atomic<const char*> guarded_draft = nullptr;

void RemoveDraftAndStop(int signal) {
  if (const char* path = guarded_draft) unlink(path);
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

void ReplaceHandlers(void (*from)(int), void (*to)(int)) {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction action {};
    if (sigaction(signal, nullptr, &action) == 0 && action.sa_handler == from)
      std::signal(signal, to);
  }
}

}  // namespace

DraftName::DraftName(const std::filesystem::path& folder)
    : path_(folder / fmt::format(".nandbed-{:08x}.new", std::random_device()())) {
  const char* none = nullptr;
  if (guarded_draft.compare_exchange_strong(none, path()))
    ReplaceHandlers(SIG_DFL, RemoveDraftAndStop);
}

DraftName::~DraftName() {
  unlink(path());
  if (guarded_draft != path()) return;
  ReplaceHandlers(RemoveDraftAndStop, SIG_DFL);
  guarded_draft = nullptr;
}

}  // namespace nandbed
