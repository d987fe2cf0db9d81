#include "os/process.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <iterator>
#include <sstream>

#include "config/error.h"

namespace nandbed {
namespace {

Words WordsOf(const std::string& text) {
  std::istringstream stream(text);
  return {std::istream_iterator<std::string>(stream), {}};
}

std::vector<char*> NullEnded(Words& words) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  return pointers;
}

Words WithInherited(Words variables) {
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view inherited = *entry;
    const std::string_view name = inherited.substr(0, inherited.find('=') + 1);
    const auto replaces = [&](const std::string& own) { return own.starts_with(name); };
    if (std::ranges::none_of(variables, replaces)) variables.emplace_back(inherited);
  }
  return variables;
}

}  // namespace

Pipe MakePipe() {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw Error("cannot make a pipe: " + ErrnoText());
  return {File(ends[0], "pipe"), File(ends[1], "pipe")};
}

std::string ReadToEnd(const File& pipe) {
  std::string text;
  std::array<char, 4096> chunk{};
  for (ssize_t count = 0; (count = read(pipe.descriptor(), chunk.data(), chunk.size())) > 0;) {
    text.append(chunk.data(), static_cast<std::size_t>(count));
  }
  return text;
}

std::filesystem::path FindProgram(const std::string& name) {
  if (name.starts_with('/')) return name;
  const char* path = std::getenv("PATH");  // NOLINT(concurrency-mt-unsafe): nothing sets it
  std::istringstream folders(
      fmt::format("{}:/usr/sbin:/sbin", path != nullptr ? path : "/usr/bin"));
  for (std::string folder; std::getline(folders, folder, ':');) {
    std::filesystem::path program = std::filesystem::path(folder) / name;
    if (!folder.empty() && access(program.c_str(), X_OK) == 0) return program;
  }
  throw InputError(fmt::format("{} is not installed, or not in PATH", name));
}

std::filesystem::path OwnProgram() { return std::filesystem::read_symlink("/proc/self/exe"); }

void Become(Words words) {
  execv(FindProgram(words.front()).c_str(), NullEnded(words).data());
  throw Error(fmt::format("cannot run {}: {}", words.front(), ErrnoText()));
}

std::vector<int> OpenDescriptors() {
  std::vector<int> numbers;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", ignored))
    numbers.push_back(std::stoi(entry.path().filename()));
  // The listing had one of its own.
  std::erase_if(numbers, [](int number) { return fcntl(number, F_GETFD) < 0; });
  return numbers;
}

Child::Child(Words words, ChildOptions options) : group_(options.own_group) {
  const std::filesystem::path program = FindProgram(words.front());
  const std::vector<char*> arguments = NullEnded(words);
  Words variables = WithInherited(std::move(options.variables));
  const std::vector<char*> environment = NullEnded(variables);
  id_ = fork();
  if (id_ < 0) throw Error(fmt::format("cannot run {}: {}", program.string(), ErrnoText()));
  if (group_) setpgid(id_, 0);  // on both sides, since either may run first
  if (id_ != 0) return;

  prctl(PR_SET_PDEATHSIG, SIGTERM);
  sigset_t none;
  sigemptyset(&none);
  pthread_sigmask(SIG_SETMASK, &none, nullptr);
  int stream = STDIN_FILENO;
  for (const File* file : {options.input, options.output, options.errors}) {
    if (file != nullptr) dup2(file->descriptor(), stream);
    ++stream;
  }
  execve(program.c_str(), arguments.data(), environment.data());
  _exit(127);
}

Child::~Child() {
  Signal(SIGTERM);
  Wait();
}

void Child::Signal(int signal) const {
  if (!status_) kill(group_ ? -id_ : id_, signal);
}

bool Child::Ended() const {
  siginfo_t info{};
  return status_ ||
         (waitid(P_PID, static_cast<id_t>(id_), &info, WEXITED | WNOHANG | WNOWAIT) == 0 &&
          info.si_pid != 0);
}

bool Child::LeftOthersRunning() const {
  if (!group_ || !Ended()) return false;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator("/proc", ignored)) {
    const pid_t other = std::atoi(entry.path().filename().c_str());  // NOLINT: 0 is no process
    if (other > 0 && other != id_ && getpgid(other) == id_) return true;
  }
  return false;
}

std::optional<std::uint64_t> Child::WrittenBytes() const {
  std::ifstream counts(fmt::format("/proc/{}/io", id_));
  std::uint64_t count = 0;
  for (std::string name; counts >> name >> count;) {
    if (name == "wchar:") return count;
  }
  return std::nullopt;
}

bool Child::Reap(int flags) {
  if (status_) return true;
  int status = 0;
  const pid_t result = waitpid(id_, &status, flags);
  if (result == 0 || (result < 0 && errno == EINTR)) return false;
  status_ = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
  return true;
}

int Child::Wait() {
  while (!Reap(0)) continue;
  return *status_;
}

int Child::Wait(const StopSignals& signals) {
  while (!Reap(WNOHANG)) {
    if (const int signal = signals.Next(); signal != SIGCHLD) Signal(signal);
  }
  return *status_;
}

Finished Run(Words words, bool own_group) {
  const File nothing = File::Open("/dev/null", O_RDONLY);
  Pipe pipe = MakePipe();
  Child child(std::move(words), {&nothing, &pipe.writer, &pipe.writer, {}, own_group});
  pipe.writer = File();
  const Words said = WordsOf(ReadToEnd(pipe.reader));
  return {child.Wait() == 0, fmt::format("{}", fmt::join(said, " "))};
}

unsigned CountCores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? static_cast<unsigned>(CPU_COUNT(&cores))
                                                         : 1;
}

}  // namespace nandbed
