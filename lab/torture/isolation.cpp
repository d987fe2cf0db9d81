#include "lab/torture/isolation.h"

#include <fmt/format.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstring>
#include <thread>

namespace nandbed::torture {
namespace {

using namespace std::chrono_literals;

// With no operation of the chip. The first is the run's own, so a busy host does not count.
constexpr auto kMostIdleCpuTime = 2s;
constexpr auto kMostIdleTime = 60s;

template <std::size_t Size>
struct Line {
  void Set(std::string_view text) { bytes.at(text.copy(bytes.data(), Size - 1)) = 0; }
  [[nodiscard]] std::string Get() const { return {bytes.data(), strnlen(bytes.data(), Size)}; }

  std::array<char, Size> bytes{};
};

// What the child leaves in shared memory, however it ends.
struct BlackBox {
  enum class End { kNone, kPassed, kFailed, kRefused };

  std::atomic<std::uint64_t> pulses = 0;
  std::uint64_t events = 0;
  std::array<Line<256>, Events::kKept> latest;
  Line<512> scenario;  // which is a run's first event
  End end = End::kNone;
  Line<1024> text;
  std::uint64_t requests = 0, cuts = 0, host_crashes = 0;
};

void Record(const Target& target, Hazards allowed, std::uint64_t seed, Listeners listeners,
            BlackBox& box) {
  box.events = 0;
  listeners.pulse = [&](std::string_view event) {
    ++box.pulses;
    if (event.empty()) return;
    if (box.events == 0) box.scenario.Set(event);
    box.latest[box.events++ % Events::kKept].Set(event);
  };
  try {
    const Outcome outcome = RunOne(target, allowed, seed, listeners);
    box.requests = outcome.tally.requests;
    box.cuts = outcome.tally.cuts;
    box.host_crashes = outcome.tally.host_crashes;
    box.end = outcome.failure ? BlackBox::End::kFailed : BlackBox::End::kPassed;
    if (outcome.failure) box.text.Set(outcome.failure->finding);
  } catch (const std::exception& error) {
    const bool refused = dynamic_cast<const InputError*>(&error) != nullptr && box.events <= 1;
    box.end = refused ? BlackBox::End::kRefused : BlackBox::End::kFailed;
    box.text.Set(error.what());
  }
}

[[noreturn]] void BeTheChild(Target target, Hazards allowed, std::uint64_t seed,
                             const Listeners& listeners, BlackBox& box) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  for (const int fault : {SIGBUS, SIGSEGV}) std::signal(fault, SIG_DFL);
  Record(target, allowed, seed, listeners, box);
  if (box.end == BlackBox::End::kRefused) {
    box.end = BlackBox::End::kNone;
    target.roomy = true;
    Record(target, allowed, seed, listeners, box);
  }
  std::fflush(nullptr);
  _exit(0);
}

Duration CpuTimeOf(pid_t child) {
  clockid_t clock = 0;
  timespec time{};
  if (clock_getcpuclockid(child, &clock) == 0) clock_gettime(clock, &time);
  return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec);
}

// Returns how it ended, as a finding.
std::string Supervise(pid_t child, const BlackBox& box) {
  std::uint64_t pulses = 0;
  Duration cpu_time{};
  auto time = std::chrono::steady_clock::now();
  int status = 0;
  while (waitpid(child, &status, WNOHANG) == 0) {
    std::this_thread::sleep_for(1ms);
    if (const std::uint64_t now = box.pulses; std::exchange(pulses, now) != now) {
      cpu_time = CpuTimeOf(child);
      time = std::chrono::steady_clock::now();
    } else if (CpuTimeOf(child) - cpu_time > kMostIdleCpuTime ||
               std::chrono::steady_clock::now() - time > kMostIdleTime) {
      kill(child, SIGKILL);
      waitpid(child, nullptr, 0);
      return "the plug-in hangs: it neither returns nor uses the chip";
    }
  }
  if (WIFSIGNALED(status))
    return fmt::format("the plug-in crashed: {}", sigdescr_np(WTERMSIG(status)));
  return fmt::format("the plug-in ended the process, with status {}", WEXITSTATUS(status));
}

}  // namespace

Outcome RunIsolated(const Target& target, Hazards allowed, std::uint64_t seed,
                    const std::function<void(const std::string&)>& listener) {
  const File file = File::InMemory("a run's record");
  file.Resize(sizeof(BlackBox));
  const Mapping shared(file, sizeof(BlackBox), true);
  BlackBox& box = *new (shared.bytes().data()) BlackBox;
  std::fflush(nullptr);
  const pid_t child = fork();
  if (child < 0) throw Error("cannot start a run: " + ErrnoText());
  if (child == 0) BeTheChild(target, allowed, seed, {listener}, box);
  const std::string ending = Supervise(child, box);

  if (box.end == BlackBox::End::kRefused) return {{.refusal = box.text.Get()}};
  Outcome outcome{{1, box.requests, box.cuts, box.host_crashes}};
  if (box.end == BlackBox::End::kPassed) return outcome;
  outcome.tally.failures = 1;
  Failure failure{box.end == BlackBox::End::kFailed ? box.text.Get() : ending, box.scenario.Get()};
  for (std::uint64_t i = box.events - std::min(box.events, Events::kKept); i < box.events; ++i)
    failure.last_events.push_back(box.latest[i % Events::kKept].Get());
  outcome.failure = std::move(failure);
  return outcome;
}

}  // namespace nandbed::torture
