#include "device/control/export.h"

#include "device/control/commands.h"

namespace nandbed {
namespace {

File OpenWithFaults(const ExportOptions& options) {
  if (!options.faults.empty()) {
    if (options.read_only) throw InputError("faults change the image, so it cannot be read-only");
    Device stopped(options.image, Access::kMaintain);
    Inject(stopped, options.faults);
  }
  return OpenImageFile(options.image, AccessFor(options));
}

}  // namespace

Export::Export(const ExportOptions& options)
    : device_(OpenWithFaults(options), AccessFor(options), options.device),
      guard_(device_.mapping(), device_.host_failed()),
      address_(options.image) {}

void Export::Start(const std::function<void(const std::string&)>& warn) {
  device_.WarnThrough(warn);
  try {
    control_.emplace(device_, address_);
  } catch (const Error& error) {
    warn(std::string(error.what()) + "; serving without it");
  }
}

void Export::Stop() {
  control_.reset();
  if (const IoStatus status = device_.Close(); status != IoStatus::kOk) {
    throw Error(device_.file().name() + ": the last flush failed: " + device_.Describe(status));
  }
}

}  // namespace nandbed
