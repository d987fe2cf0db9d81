#include "os/background.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include "config/error.h"
#include "os/process.h"

namespace nandbed {
namespace {

// The first byte of what a background server tells its parent.
constexpr char kStarted = 'S';
constexpr char kRefused = 'R';
constexpr char kFailed = 'F';

// Lets go of the caller's terminal, pipes and folder. An inherited pipe or lock would keep the
// caller's caller waiting.
void Detach(const std::vector<int>& inherited) {
  for (const int number : inherited) {
    if (number > STDERR_FILENO) close(number);
  }
  const File nothing = File::Open("/dev/null", O_RDWR);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    dup2(nothing.descriptor(), stream);
  }
  std::filesystem::current_path("/");
}

[[noreturn]] void RunChild(const std::function<void(const Started&)>& serve, File parent) {
  const auto tell = [&](char outcome, const std::string& message) {
    const std::string text = outcome + message;
    if (write(parent.descriptor(), text.data(), text.size()) < 0)
      syslog(LOG_ERR, "%s", message.c_str());
    parent = File();
  };
  setsid();
  try {
    // These stay open until the server is up, since it may be told to open one as /dev/fd/N.
    std::vector<int> inherited = OpenDescriptors();
    std::erase(inherited, parent.descriptor());
    serve([&](const std::string& news) {
      Detach(inherited);
      tell(kStarted, news);
    });
    _exit(0);
  } catch (const InputError& error) {
    tell(kRefused, error.what());
  } catch (const std::exception& error) {
    tell(kFailed, error.what());
  }
  _exit(1);
}

}  // namespace

Background InBackground(const std::function<void(const Started&)>& serve) {
  Pipe news = MakePipe();
  const pid_t child = fork();
  if (child < 0) throw Error("cannot start the server: " + ErrnoText());
  if (child == 0) {
    news.reader = File();
    RunChild(serve, std::move(news.writer));
  }
  news.writer = File();
  const std::string text = ReadToEnd(news.reader);
  if (text.starts_with(kStarted)) return {child, text.substr(1)};
  waitpid(child, nullptr, 0);
  if (text.starts_with(kRefused)) throw InputError(text.substr(1));
  throw Error(text.empty() ? "the server died while starting" : text.substr(1));
}

}  // namespace nandbed
