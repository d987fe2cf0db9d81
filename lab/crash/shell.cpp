#include "lab/crash/shell.h"

#include <fcntl.h>
#include <fmt/format.h>

#include "config/text.h"
#include "config/units.h"

namespace nandbed::lab {

std::string Shell::Run(std::string_view role, const Words& words, const Words& variables,
                       Committer* committer) {
  constexpr std::chrono::milliseconds kPollTime(1);
  const File nothing = File::Open("/dev/null", O_RDONLY);
  const File output = File::Open(output_, O_WRONLY | O_CREAT | O_TRUNC | O_APPEND);
  std::optional<CallTrap> trap;
  std::unique_ptr<Child> child;
  const auto start = [&] {
    child =
        std::make_unique<Child>(words, ChildOptions{&nothing, &output, &output, variables, true});
  };
  committer != nullptr&& may_hold_calls_ ? (void)trap.emplace(Committer::Calls(), start) : start();
  held_calls_ = trap && trap->works();

  const auto deadline = std::chrono::steady_clock::now() + timeout_;
  while (!child->Ended() && !signals_.Pending() && std::chrono::steady_clock::now() < deadline) {
    if (trap && trap->works()) {
      trap->Serve(kPollTime, [&](const CallTrap::Call& call) { committer->Consider(call); });
      continue;
    }
    if (committer != nullptr) committer->ConsiderByClock();
    std::this_thread::sleep_for(kPollTime);
  }
  const bool ended = child->Ended();
  written_bytes_ = child->WrittenBytes();
  if (written_bytes_) *written_bytes_ -= std::min(*written_bytes_, output.size());
  left_processes_ = role == kWorkloadRole && child->LeftOthersRunning();
  child->Signal(SIGKILL);
  const int status = child->Wait();
  if (signals_.Pending()) throw Interrupted();
  if (!ended) return fmt::format("{} timed out after {}", role, FormatDuration(timeout_));
  return status == 0 ? "" : fmt::format("{} exited with status {}", role, status);
}

std::string Shell::Output() const {
  constexpr std::uint64_t kMostBytes = 4000;
  const File file = File::Open(output_, O_RDONLY | O_CREAT);
  ByteBuffer tail(std::min(file.size(), kMostBytes));
  tail.resize(file.ReadAt(file.size() - tail.size(), tail));
  return std::string(Trim(std::string(tail.begin(), tail.end())));
}

}  // namespace nandbed::lab
