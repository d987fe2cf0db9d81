#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "device/control/server.h"
#include "device/device.h"
#include "os/sigbus_guard.h"

namespace nandbed {

// What every export accepts.
struct ExportOptions {
  std::filesystem::path image;
  bool read_only = false;
  bool bare = false;  // the chip is for another driver, so our FTL must not write to it
  DeviceOptions device;
  std::vector<std::string> faults;  // to inject before the disk is recovered
};

// For an export's requests: one on the wire, one in the device, and one waiting for the host's
// disk. More would only queue for the device's lock, while their buffers crowd the processor's
// caches.
inline constexpr unsigned kRequestThreads = 3;

inline Access AccessFor(const ExportOptions& options) {
  if (options.read_only) return Access::kReadOnly;
  return options.bare ? Access::kMaintain : Access::kReadWrite;
}

// A device being served: opened, then started after any fork, then stopped.
class Export {
 public:
  // Throws InputError.
  explicit Export(const ExportOptions& options);

  [[nodiscard]] Device& device() { return device_; }

  // Starts the control socket. The disk works without one, so a failure is only a warning. `warn`
  // gets those of the device too, from any thread.
  void Start(const std::function<void(const std::string&)>& warn);

  // Flushes and releases the image. Throws Error if the flush fails.
  void Stop();

 private:
  Device device_;
  SigbusGuard guard_;
  ControlAddress address_;
  std::optional<ControlServer> control_;
};

}  // namespace nandbed
