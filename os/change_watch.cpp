#include "os/change_watch.h"

#include <fcntl.h>
#include <sys/fanotify.h>
#include <unistd.h>

#include <cstring>

namespace nandbed {

ChangeWatch::ChangeWatch(const std::filesystem::path& folder)
    : events_(fanotify_init(FAN_CLOEXEC | FAN_NONBLOCK | FAN_REPORT_FID, O_RDONLY), "fanotify") {
  constexpr std::uint64_t kChanges =
      FAN_MODIFY | FAN_ATTRIB | FAN_CLOSE_WRITE | FAN_CREATE | FAN_DELETE | FAN_MOVE | FAN_ONDIR;
  if (fanotify_mark(events_.descriptor(), FAN_MARK_ADD | FAN_MARK_FILESYSTEM, kChanges, AT_FDCWD,
                    folder.c_str()) != 0)
    events_ = File();
}

bool ChangeWatch::SawNoChange() const {
  ByteBuffer buffer(8192);
  for (ssize_t count = 0; (count = read(events_.descriptor(), buffer.data(), buffer.size())) > 0;) {
    fanotify_event_metadata event{};
    for (std::size_t at = 0; std::cmp_less(at, count); at += event.event_len) {
      std::memcpy(&event, &buffer[at], sizeof event);
      if (event.pid != getpid()) return false;
    }
  }
  return events_.descriptor() >= 0;
}

}  // namespace nandbed
