#include "nbd/server.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <netdb.h>
#include <sys/un.h>
#include <unistd.h>

#include <csignal>

#include "device/ftl_plugin.h"
#include "os/process.h"
#include "os/scratch_folder.h"
#include "os/unix_socket.h"

namespace nandbed::nbd {
namespace {

namespace fs = std::filesystem;

// Beside the command in a build tree, or under its prefix; failing that, nbdkit knows it by name.
std::string FindPlugin() {
  const fs::path own = OwnProgram().parent_path();
  for (const fs::path& folder : {own, own.parent_path() / NANDBED_PLUGIN_FOLDER}) {
    const fs::path plugin = folder / "nbdkit-nandbed-plugin.so";
    if (fs::exists(plugin)) return plugin.string();
  }
  return "nandbed";
}

// A path to `socket` that fits a socket's address. For a deep folder, it goes by way of a
// descriptor that this process, or the program that it becomes, keeps open.
std::string Reachable(const fs::path& socket) {
  constexpr std::size_t kMostBytes = sizeof(sockaddr_un::sun_path) - 1;
  const fs::path whole = fs::absolute(socket);  // as nbdkit would spell it
  if (access(whole.parent_path().c_str(), W_OK) != 0) {
    throw InputError(fmt::format("{}: cannot listen here: {}", socket.string(), ErrnoText()));
  }
  std::string path = whole;
  if (path.size() > kMostBytes) {
    const int folder = open(whole.parent_path().c_str(), O_PATH);
    path = fmt::format("/proc/{}/fd/{}/{}", getpid(), folder, whole.filename().string());
  }
  if (path.size() > kMostBytes) {
    throw InputError(fmt::format("{}: a socket's name here has at most {} bytes", socket.string(),
                                 kMostBytes - path.rfind('/') - 1));
  }
  return path;
}

// Leaves in `socket` the path for nbdkit and its clients.
void RequireFreeSocket(fs::path& socket) {
  const std::string path = Reachable(socket);
  if (!ClearStaleSocket(path)) {
    throw InputError(socket.string() + ": cannot listen here: it is another server's, or a file");
  }
  socket = path;
}

void RequireFreePort(const std::string& host, std::uint16_t port) {
  const addrinfo hints{.ai_flags = AI_PASSIVE, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int code = getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &found)) {
    throw InputError(fmt::format("{}: cannot listen: {}", host, gai_strerror(code)));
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

// nbdkit would refuse these too, but not with our exit status. What changes a file comes last.
void RequireServable(const ExportOptions& options, Address& address) {
  Device(OpenImageFile(options.image, Access::kReadOnly), Access::kInspect).RequireDisk();
  address.port ? RequireFreePort(address.host, *address.port) : RequireFreeSocket(address.socket);
  const DeviceOptions& device = options.device;
  RequireSeparateFiles(device.log, device.record);
  if (!options.read_only) {
    const File file = OpenImageFile(options.image, Access::kMaintain);
    const Image trial(file, true);
  }
  // A pipe's reader would take a trial for the whole log.
  const auto triable = [](const fs::path& path) {
    std::error_code ignored;
    return !path.empty() && !fs::is_fifo(path, ignored);
  };
  if (triable(device.record)) RequestRecorder(device.record).Write();
  if (triable(device.log)) OperationLog(device.log, {}).Write();
}

Words CommandLine(const ExportOptions& options, Address& address) {
  Words words{FindProgram("nbdkit"), "--foreground",
              "--log=stderr",        fmt::format("--threads={}", kRequestThreads),
              FindPlugin(),          "image=" + options.image.string()};
  RequireServable(options, address);
  const DeviceOptions& device = options.device;
  if (options.read_only) words.emplace_back("read-only=true");
  if (device.scratch) words.emplace_back("scratch=true");
  if (device.realtime) words.emplace_back("realtime=true");
  if (device.write_cache_bytes != 0)
    words.push_back(fmt::format("write-cache={}", device.write_cache_bytes));
  if (!device.log.empty()) words.push_back("log=" + device.log.string());
  if (!device.record.empty()) words.push_back("record=" + device.record.string());
  if (address.port) {
    words.insert(words.begin() + 1,
                 {"--ipaddr=" + address.host, fmt::format("--port={}", *address.port)});
  } else {
    const std::string socket = address.socket;
    words.insert(words.begin() + 1, "--unix=" + socket);
    words.push_back("remove-socket=" + socket);
  }
  return WithFtlPlugin(std::move(words), "");
}

Words Variables(const Address& address) {
  const bool ipv6 = address.host.find(':') != std::string::npos;
  const std::string port = address.port ? std::to_string(*address.port) : "";
  const std::string socket = address.port ? "" : address.socket;
  const std::string uri =
      address.port
          ? fmt::format("nbd://{}:{}", ipv6 ? "[" + address.host + "]" : address.host, port)
          : NbdUri(socket);
  return {"uri=" + uri, "nbd=" + uri, "port=" + port, "unixsocket=" + socket};
}

}  // namespace

void BecomeServer(const ExportOptions& options, Address address) {
  Become(CommandLine(options, address));
}

int ServeDuring(const ExportOptions& options, Address address, const std::string& command) {
  const StopSignals signals;
  std::optional<ScratchFolder> scratch;
  if (!address.port && address.socket.empty()) {
    address.socket = scratch.emplace().path() / "nbd.sock";
  }
  // nbdkit writes its process id once it listens.
  Pipe ready = MakePipe();
  Words words = CommandLine(options, address);
  words.insert(words.begin() + 1,
               fmt::format("--pidfile=/proc/self/fd/{}", ready.writer.descriptor()));
  fcntl(ready.writer.descriptor(), F_SETFD, 0);
  Child server(words, {.own_group = true});  // the command may need its disk after Ctrl-C
  ready.writer = File();
  if (char byte = 0; read(ready.reader.descriptor(), &byte, 1) != 1) {
    throw Error("nbdkit did not start");
  }
  Child user({"/bin/sh", "-c", command}, {.variables = Variables(address)});
  const int status = user.Wait(signals);
  server.Signal(SIGTERM);
  if (server.Wait() != 0 && status == 0) throw Error("nbdkit failed");
  return status;
}

}  // namespace nandbed::nbd
