#include <fmt/core.h>
#include <netdb.h>
#include <sys/un.h>
#include <unistd.h>

#include "cli/export_arguments.h"
#include "config/units.h"
#include "device/process.h"

namespace nandbed::cli {
namespace {

namespace fs = std::filesystem;

// Beside the command in a build tree; once installed, nbdkit knows it by name.
std::string FindPlugin() {
  const fs::path beside =
      fs::read_symlink("/proc/self/exe").replace_filename("nbdkit-nandbed-plugin.so");
  return fs::exists(beside) ? beside.string() : "nandbed";
}

void RequireFreeSocket(const fs::path& path) {
  const std::string name = fs::absolute(path).string();  // as nbdkit will spell it
  if (name.size() >= sizeof(sockaddr_un::sun_path)) {
    throw InputError(fmt::format("{}: a socket's path has at most {} bytes", name,
                                 sizeof(sockaddr_un::sun_path) - 1));
  }
  if (access(fs::path(name).parent_path().c_str(), W_OK) != 0) {
    throw InputError(fmt::format("{}: cannot listen here: {}", path.string(), ErrnoText()));
  }
  if (!ClearStaleSocket(name)) {
    throw InputError(path.string() + ": cannot listen here: it is another server's, or a file");
  }
}

void RequireFreePort(const std::string& host, std::uint16_t port) {
  const addrinfo hints{.ai_flags = AI_PASSIVE, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int code = getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &found)) {
    throw InputError(fmt::format("--listen {}: {}", host, gai_strerror(code)));
  }
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> address(found, freeaddrinfo);
  const File probe(socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0),
                   fmt::format("{} port {}", host, port));
  const int on = 1;
  setsockopt(probe.descriptor(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  if (bind(probe.descriptor(), address->ai_addr, address->ai_addrlen) != 0) {
    probe.Fail("cannot listen");
  }
}

class Serve final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"serve", "Export the disk over NBD, in the foreground; needs no root",
            "nandbed serve flash.img --unix nbd.sock --run 'nbdinfo \"$uri\"'"};
  }

  void Declare(Arguments& arguments) override {
    DeclareExport(arguments, options_);
    arguments.Option("--unix", "PATH", "Listen on this Unix socket", Into(socket_));
    arguments.Option("--port", "N", "Listen on this TCP port",
                     Into(port_, ParseNumber<std::uint16_t>));
    arguments.Option("--listen", "ADDRESS", "With --port (default: 127.0.0.1)", Into(host_));
    arguments.Option("--run", "COMMAND", "Serve only while this shell command runs; it sees $uri",
                     Into(run_));
  }

  // Becomes nbdkit, so that a signal to this process reaches the server itself.
  Exit Run() override {
    const fs::path nbdkit = FindProgram("nbdkit");
    // nbdkit would refuse a bad image too, but not with our exit status.
    Device(options_.image, Access::kReadOnly).RequireDisk();

    std::vector<std::string> words = ListenOptions();
    words.insert(words.begin(), {"nbdkit", "--foreground", "--log=stderr"});
    if (!run_.empty()) words.push_back("--run=" + run_);
    if (options_.read_only) words.emplace_back("--readonly");
    words.insert(words.end(), {FindPlugin(), "image=" + options_.image.string()});
    if (options_.read_only) words.emplace_back("read-only=true");
    execv(nbdkit.c_str(), ArgumentVector(words).data());
    throw Error("cannot run nbdkit: " + ErrnoText());
  }

 private:
  [[nodiscard]] std::vector<std::string> ListenOptions() const {
    if (!socket_.empty() && port_) throw InputError("give --unix or --port, not both");
    if (host_ && !port_) throw InputError("--listen needs --port");
    if (port_) {
      if (*port_ == 0) throw InputError("--port: must be from 1 to 65535");
      const std::string host = host_.value_or("127.0.0.1");
      RequireFreePort(host, *port_);
      return {"--ipaddr=" + host, fmt::format("--port={}", *port_)};
    }
    if (socket_.empty() || socket_ == "-") {
      if (run_.empty()) throw InputError("say where to listen: --unix PATH or --port N");
      return {"--unix=-"};  // a private socket
    }
    RequireFreeSocket(socket_);
    return {"--unix=" + socket_};
  }

  ExportOptions options_;
  std::string socket_;
  std::optional<std::uint16_t> port_;
  std::optional<std::string> host_;
  std::string run_;
};

}  // namespace

std::unique_ptr<Command> MakeServe() { return std::make_unique<Serve>(); }

}  // namespace nandbed::cli
