#include "device/control/address.h"

#include <fcntl.h>
#include <fmt/format.h>

namespace nandbed {
namespace {

constexpr std::size_t kMaxNameBytes = 76;

}  // namespace

ControlAddress::ControlAddress(const std::filesystem::path& image) {
  const ino_t inode = File::Open(image, O_PATH).Status().st_ino;
  path_ = std::filesystem::canonical(image);
  if (path_.filename().native().size() > kMaxNameBytes) {
    path_.replace_filename(fmt::format(".nandbed-{}", inode));
  }
  path_ += ".ctl";
  folder_ = File::Open(path_.parent_path(), O_PATH | O_DIRECTORY);
}

std::string ControlAddress::ShortPath() const {
  return fmt::format("/proc/self/fd/{}/{}", folder_.descriptor(), path_.filename().string());
}

}  // namespace nandbed
