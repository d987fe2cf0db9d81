#pragma once

#include <chrono>
#include <string>

#include "device/control/export.h"

// How `umount` learns the end of a server that is not its child. They meet at an abstract socket,
// named by something that both know.
namespace nandbed {

class Farewell {
 public:
  // The server works without one, so this does not fail.
  explicit Farewell(const std::string& name);

  // Stops `served`, and tells whoever is waiting how that went. Throws as Export::Stop does.
  void Stop(Export& served) const;

 private:
  void Say(const std::string& words) const;

  File listener_;
};

class FarewellListener {
 public:
  // Before the server is made to stop.
  explicit FarewellListener(const std::string& name);

  // After that process has ended. Throws Error if it may have lost data since
  // this was made. A server that was already gone, or is of an older version, tells nothing.
  void RequireCleanStop(const std::filesystem::path& mount, pid_t server) const;

 private:
  std::chrono::steady_clock::time_point since_ = std::chrono::steady_clock::now();
  File connection_;
};

}  // namespace nandbed
