#include <fcntl.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>

#include "cli/command.h"
#include "cli/plugin_arguments.h"
#include "config/error.h"
#include "config/text.h"

namespace nandbed::cli {
namespace {

// Or a socket, a pipe or a new image would take a closed stream's number.
void ReopenClosedStreams() {
  for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; ++stream) {
    if (fcntl(stream, F_GETFD) < 0 && open("/dev/null", O_RDWR) != stream)
      throw Error("/dev/null: " + ErrnoText());
  }
}

// Even reading a hole in a mapped file takes room on a tmpfs.
void ReportSigbus(int /*signal*/) {
  constexpr std::string_view kText =
      "nandbed: the image has been cut short, or the host's disk is full or failing\n";
  [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, kText.data(), kText.size());
  _exit(static_cast<int>(Exit::kFailure));
}

Exit Run(int count, char** words) {
  std::signal(SIGBUS, ReportSigbus);
  ReopenClosedStreams();
  const Commands commands = AllCommands();
  Command* command = ParseCommandLine(commands, count, words);
  LoadChosenFtlPlugin();
  const Exit status = command != nullptr ? command->Run() : Exit::kDone;
  if (std::fflush(stdout) != 0) throw Error("cannot write the output: " + ErrnoText());
  return status;
}

Exit Report(const std::exception& error, Exit status) {
  std::fprintf(stderr, "nandbed: %s\n", Printable(error.what()).c_str());
  return status;
}

}  // namespace
}  // namespace nandbed::cli

int main(int argc, char** argv) {
  using nandbed::cli::Exit;
  try {
    return static_cast<int>(nandbed::cli::Run(argc, argv));
  } catch (const nandbed::InputError& error) {
    return static_cast<int>(nandbed::cli::Report(error, Exit::kBadInput));
  } catch (const std::exception& error) {
    return static_cast<int>(nandbed::cli::Report(error, Exit::kFailure));
  }
}
