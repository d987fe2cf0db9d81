#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "os/file.h"
#include "os/quoting.h"
#include "os/stop_signals.h"

// Other processes: the system's tools, and our own servers.
namespace nandbed {

struct Pipe {
  File reader;
  File writer;
};

Pipe MakePipe();
std::string ReadToEnd(const File& pipe);

// Looks in PATH, then in the sbin folders. Throws InputError.
std::filesystem::path FindProgram(const std::string& name);

std::filesystem::path OwnProgram();

// Of this process. Empty without /proc.
std::vector<int> OpenDescriptors();

// Replaces this process, or throws Error.
[[noreturn]] void Become(Words words);

struct ChildOptions {
  // In place of this process's own streams.
  const File* input = nullptr;
  const File* output = nullptr;
  const File* errors = nullptr;
  Words variables;         // NAME=VALUE, added to the environment
  bool own_group = false;  // then a signal reaches all that it starts, and Ctrl-C does not
};

// A program that we started. It gets SIGTERM if this object or this process ends first.
class Child {
 public:
  // Throws Error.
  explicit Child(Words words, ChildOptions options = {});
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child();

  void Signal(int signal) const;

  [[nodiscard]] bool Ended() const;
  // Whether it has ended, and others of its own group have not.
  [[nodiscard]] bool LeftOthersRunning() const;
  // Passed to write calls, by it and by the children that it has waited for. Ask before Wait.
  [[nodiscard]] std::optional<std::uint64_t> WrittenBytes() const;

  // These return the exit status as a shell would: 128 and more for a signal.
  int Wait();
  // Passes on the signals that arrive meanwhile.
  int Wait(const StopSignals& signals);

 private:
  bool Reap(int flags);

  pid_t id_ = 0;
  bool group_;
  std::optional<int> status_;
};

struct Finished {
  bool succeeded = false;
  std::string output;  // both streams, joined into one line
};

// Runs a program to its end, with no input. In a group of its own, Ctrl-C does not reach it.
Finished Run(Words words, bool own_group = false);

// That this process may run on.
unsigned CountCores();

}  // namespace nandbed
