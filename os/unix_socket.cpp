#include "os/unix_socket.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

namespace nandbed {

File ConnectTo(const std::string& path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  File connection(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), path);
  if (connect(connection.descriptor(), reinterpret_cast<sockaddr*>(&address), sizeof address) ==
      0) {
    return connection;
  }
  return {};
}

bool ClearStaleSocket(const std::string& path) {
  struct stat status {};
  if (lstat(path.c_str(), &status) != 0) return true;
  if (!S_ISSOCK(status.st_mode)) return false;
  return ConnectTo(path).descriptor() < 0 && errno == ECONNREFUSED && unlink(path.c_str()) == 0;
}

}  // namespace nandbed
