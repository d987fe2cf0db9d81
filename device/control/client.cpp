#include "device/control/client.h"

#include <fmt/format.h>
#include <sys/socket.h>

#include <array>
#include <nlohmann/json.hpp>
#include <thread>

#include "config/json.h"
#include "device/control/address.h"
#include "device/control/commands.h"
#include "os/unix_socket.h"

namespace nandbed {
namespace {

using Json = nlohmann::ordered_json;
using Clock = std::chrono::steady_clock;

// A server holds its image for a moment before it listens, and after.
constexpr std::chrono::seconds kPatience(3);
constexpr timeval kReplyLimit{.tv_sec = 120};

// Nothing if the server went away first.
std::optional<Json> Exchange(const File& connection, const Json& request,
                             const std::filesystem::path& image) {
  setsockopt(connection.descriptor(), SOL_SOCKET, SO_RCVTIMEO, &kReplyLimit, sizeof kReplyLimit);
  const std::string line = ToText(request, false);
  if (send(connection.descriptor(), line.data(), line.size(), MSG_NOSIGNAL) < 0)
    return std::nullopt;
  std::string text;
  std::array<char, 4096> chunk{};
  while (!text.ends_with('\n')) {
    const ssize_t count = recv(connection.descriptor(), chunk.data(), chunk.size(), 0);
    if (count < 0 && errno == EAGAIN) throw Error(image.string() + ": its server does not answer");
    if (count <= 0) return std::nullopt;
    text.append(chunk.data(), static_cast<std::size_t>(count));
  }
  Json reply = Json::parse(text);
  if (!reply.at("ok").get<bool>()) throw InputError(reply.at("error").get<std::string>());
  return std::move(reply.at("result"));
}

Json ExecuteHere(File file, Access access, const Json& request) {
  Device device(std::move(file), access);
  Json result = Execute(device, request);
  if (device.Close() == IoStatus::kHostFailure) {
    throw Error(device.file().name() + ": cannot write to the host's disk");
  }
  return result;
}

}  // namespace

Json Control(const std::filesystem::path& image, Access access, const Json& request) {
  const Clock::time_point start = Clock::now();
  for (;;) {
    try {
      return ExecuteHere(OpenImageFile(image, access, {}), access, request);
    } catch (const InUseError&) {
      const ControlAddress address(image);
      const File connection = ConnectTo(address.ShortPath());
      const int cause = connection.descriptor() < 0 ? errno : ECONNRESET;
      if (connection.descriptor() >= 0) {
        if (auto result = Exchange(connection, request, image)) return std::move(*result);
      }
      if (cause == EACCES || Clock::now() - start > kPatience) {
        throw InUseError(fmt::format("{}: in use, and its control socket {} is out of reach: {}",
                                     image.string(), address.path().string(), ErrnoText(cause)));
      }
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
}

std::optional<pid_t> ServerOf(const std::filesystem::path& image) {
  std::error_code ignored;
  if (!std::filesystem::exists(image, ignored)) return std::nullopt;
  const File connection = ConnectTo(ControlAddress(image).ShortPath());
  ucred peer{};
  socklen_t size = sizeof peer;
  if (getsockopt(connection.descriptor(), SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) {
    return std::nullopt;
  }
  return peer.pid;
}

}  // namespace nandbed
