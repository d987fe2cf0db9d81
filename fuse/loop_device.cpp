#include "fuse/loop_device.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <linux/loop.h>
#include <sys/ioctl.h>

#include "config/geometry.h"

namespace nandbed::fuse {

File AttachLoop(const File& backing, Range part, bool read_only, const std::string& label) {
  loop_config config{.fd = static_cast<std::uint32_t>(backing.descriptor()),
                     .block_size = kSectorBytes};
  config.info.lo_offset = part.offset;
  config.info.lo_sizelimit = part.length;
  // Without direct I/O, the loop device would split each request into memory pages.
  config.info.lo_flags =
      LO_FLAGS_AUTOCLEAR | LO_FLAGS_DIRECT_IO | (read_only ? LO_FLAGS_READ_ONLY : 0);
  label.copy(reinterpret_cast<char*>(config.info.lo_file_name), LO_NAME_SIZE - 1);

  const File control = File::Open("/dev/loop-control", O_RDWR);
  for (int attempts_left = 100;; --attempts_left) {
    const int number = ioctl(control.descriptor(), LOOP_CTL_GET_FREE);
    if (number < 0) control.Fail("no loop device is free");
    File loop = File::Open(fmt::format("/dev/loop{}", number), read_only ? O_RDONLY : O_RDWR);
    if (ioctl(loop.descriptor(), LOOP_CONFIGURE, &config) == 0) return loop;
    // Busy: another process took the same free device.
    if (errno != EBUSY || attempts_left == 0) loop.Fail("cannot attach");
  }
}

std::optional<std::string> LoopLabel(const std::string& device) {
  if (!device.starts_with("/dev/loop")) return std::nullopt;
  loop_info64 status{};
  if (ioctl(File::Open(device, O_RDONLY).descriptor(), LOOP_GET_STATUS64, &status) != 0) {
    return std::nullopt;
  }
  return reinterpret_cast<const char*>(status.lo_file_name);
}

}  // namespace nandbed::fuse
