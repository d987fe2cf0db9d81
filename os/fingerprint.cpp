#include "os/fingerprint.h"

#include <fmt/format.h>

#include <fstream>
#include <iterator>
#include <sstream>
#include <thread>
#include <vector>

namespace nandbed {

std::string Fingerprint(pid_t process) {
  // After the program's name in brackets: the state, and 19 fields on, the start time.
  constexpr std::size_t kStartTimeField = 19;
  std::string line;
  std::getline(std::ifstream(fmt::format("/proc/{}/stat", process)), line);
  std::istringstream rest(line.substr(line.rfind(')') + 1));
  const std::vector<std::string> fields(std::istream_iterator<std::string>(rest), {});
  if (fields.size() <= kStartTimeField || fields.front() == "Z") return {};
  return fmt::format("{}@{}", process, fields[kStartTimeField]);
}

pid_t ProcessOf(const std::string& fingerprint) {
  pid_t process = 0;
  std::istringstream(fingerprint) >> process;
  return process;
}

bool IsRunning(const std::string& fingerprint) {
  return !fingerprint.empty() && Fingerprint(ProcessOf(fingerprint)) == fingerprint;
}

bool AwaitExit(const std::string& fingerprint) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(1);
  while (IsRunning(fingerprint)) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  return true;
}

}  // namespace nandbed
