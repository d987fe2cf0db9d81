#include "device/control/farewell.h"

#include <fmt/format.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <array>

#include "config/units.h"

namespace nandbed {
namespace {

// Then the time of the last power cut, or 0. Any other words are an error's.
constexpr std::string_view kStopped = "stopped ";

// `join` is bind or connect.
File MeetAt(const std::string& name, decltype(&connect) join) {
  sockaddr_un address{.sun_family = AF_UNIX};
  ("nandbed/" + name).copy(&address.sun_path[1], sizeof address.sun_path - 1);
  File end(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0), name);
  if (join(end.descriptor(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) return {};
  return end;
}

}  // namespace

Farewell::Farewell(const std::string& name) : listener_(MeetAt(name, bind)) {
  listen(listener_.descriptor(), SOMAXCONN);
}

void Farewell::Stop(Export& served) const {
  try {
    served.Stop();
  } catch (const Error& error) {
    Say(error.what());
    throw;
  }
  const auto cut = served.device().LastCut();
  Say(fmt::format("{}{}", kStopped, cut ? cut->time_since_epoch().count() : 0));
}

void Farewell::Say(const std::string& words) const {
  for (;;) {
    const File waiting(accept4(listener_.descriptor(), nullptr, nullptr, SOCK_CLOEXEC), "");
    if (waiting.descriptor() < 0) return;
    send(waiting.descriptor(), words.data(), words.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
  }
}

FarewellListener::FarewellListener(const std::string& name) : connection_(MeetAt(name, connect)) {}

void FarewellListener::RequireCleanStop(const std::filesystem::path& mount, pid_t server) const {
  const auto fail = [&](std::string_view cause) {
    throw Error(fmt::format("{}: unmounted; {}", mount.string(), cause));
  };
  ucred peer{};
  socklen_t size = sizeof peer;
  if (getsockopt(connection_.descriptor(), SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0 ||
      peer.pid != server)
    return;
  std::array<char, 8192> buffer{};
  const ssize_t count = recv(connection_.descriptor(), buffer.data(), buffer.size(), 0);
  if (count <= 0) fail("the server died before its last flush was done");
  const std::string_view words(buffer.data(), static_cast<std::size_t>(count));
  if (!words.starts_with(kStopped)) fail(words);
  if (ParseNumber<std::int64_t>(words.substr(kStopped.size())) >= since_.time_since_epoch().count())
    fail("the last flush failed: the power was cut during it");
}

}  // namespace nandbed
