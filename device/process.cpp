#include "device/process.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <fstream>
#include <iterator>
#include <sstream>
#include <thread>

#include "config/error.h"

namespace nandbed {
namespace {

std::vector<std::string> WordsOf(const std::string& text) {
  std::istringstream stream(text);
  return {std::istream_iterator<std::string>(stream), {}};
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
  const char* path = std::getenv("PATH");  // NOLINT(concurrency-mt-unsafe): nothing sets it
  std::istringstream folders(
      fmt::format("{}:/usr/sbin:/sbin", path != nullptr ? path : "/usr/bin"));
  for (std::string folder; std::getline(folders, folder, ':');) {
    std::filesystem::path program = std::filesystem::path(folder) / name;
    if (!folder.empty() && access(program.c_str(), X_OK) == 0) return program;
  }
  throw InputError(fmt::format("{} is not installed, or not in PATH", name));
}

std::vector<char*> ArgumentVector(std::vector<std::string>& words) {
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  return arguments;
}

Finished Run(std::vector<std::string> words) {
  const std::filesystem::path program = FindProgram(words.front());
  const std::vector<char*> arguments = ArgumentVector(words);
  Pipe output = MakePipe();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, output.writer.descriptor(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output.writer.descriptor(), STDERR_FILENO);
  pid_t child = 0;
  const int code =
      posix_spawn(&child, program.c_str(), &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (code != 0) throw Error(fmt::format("cannot run {}: {}", program.string(), ErrnoText(code)));

  output.writer = File();
  const std::vector<std::string> said = WordsOf(ReadToEnd(output.reader));
  int status = 0;
  waitpid(child, &status, 0);
  return {status == 0, fmt::format("{}", fmt::join(said, " "))};
}

std::string Fingerprint(pid_t process) {
  // After the program's name in brackets: the state, and 19 fields on, the start time.
  constexpr std::size_t kStartTimeField = 19;
  std::string line;
  std::getline(std::ifstream(fmt::format("/proc/{}/stat", process)), line);
  const std::vector<std::string> fields = WordsOf(line.substr(line.rfind(')') + 1));
  if (fields.size() <= kStartTimeField || fields.front() == "Z") return {};
  return fmt::format("{}@{}", process, fields[kStartTimeField]);
}

bool AwaitExit(const std::string& fingerprint) {
  pid_t process = 0;
  if (!(std::istringstream(fingerprint) >> process)) return true;
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(1);
  while (Fingerprint(process) == fingerprint) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  return true;
}

}  // namespace nandbed
