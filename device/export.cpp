#include "device/export.h"

namespace nandbed {

Export::Export(const ExportOptions& options)
    : device_(options.image, options.read_only ? Access::kReadOnly : Access::kReadWrite),
      address_(options.image) {}

std::optional<std::string> Export::Start() {
  try {
    control_.emplace(device_, address_);
    return std::nullopt;
  } catch (const Error& error) {
    return std::string(error.what()) + "; serving without it";
  }
}

void Export::Stop() {
  control_.reset();
  if (const IoStatus status = device_.Close(); status != IoStatus::kOk) {
    throw Error(device_.file().name() + ": the last flush failed: " + ErrnoText(ToErrno(status)));
  }
}

}  // namespace nandbed
