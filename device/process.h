#pragma once

#include <sys/types.h>

#include <csignal>
#include <optional>
#include <string>
#include <vector>

#include "core/file.h"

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

// A program and its arguments. No shell reads them.
using Words = std::vector<std::string>;

// As a user would type them.
std::string ShellCommand(const Words& words);

// How an NBD client is told of a Unix socket.
std::string NbdUri(const std::filesystem::path& socket);

std::filesystem::path OwnProgram();

// Of this process. Empty without /proc.
std::vector<int> OpenDescriptors();

// Replaces this process, or throws Error.
[[noreturn]] void Become(Words words);

// While it lives, SIGTERM, SIGINT and SIGHUP do not end this process, but wait for Child::Wait.
class StopSignals {
 public:
  StopSignals();
  StopSignals(const StopSignals&) = delete;
  StopSignals& operator=(const StopSignals&) = delete;
  ~StopSignals();

  // Whether one has come. It is then not delivered later.
  [[nodiscard]] bool Pending();
  // Returns the next one, or SIGCHLD.
  [[nodiscard]] int Next() const;
  // For a wait that lets them in.
  [[nodiscard]] const sigset_t& mask_before() const { return before_; }

 private:
  sigset_t held_{};
  sigset_t before_{};
  bool came_ = false;
};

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

// Runs a program to its end, with no input.
Finished Run(Words words);

// Text that names one process, and never a later one with the same id. Empty if it has ended.
std::string Fingerprint(pid_t process);

// Returns false if the process with this fingerprint is still running after a minute.
[[nodiscard]] bool AwaitExit(const std::string& fingerprint);

}  // namespace nandbed
