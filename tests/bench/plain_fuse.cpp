// The FUSE export's reference: `plain_fuse FILE MOUNT_POINT` passes one file through, uncached, on
// libfuse's low-level interface and threads. The mount point is a file too.

#define FUSE_USE_VERSION 312

#include <fcntl.h>
#include <fuse_lowlevel.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <string>
#include <vector>

#include "device/control/export.h"

namespace {

int FileOf(fuse_req_t request) { return *static_cast<int*>(fuse_req_userdata(request)); }

fuse_lowlevel_ops Operations() {
  fuse_lowlevel_ops operations{};
  operations.init = [](void*, fuse_conn_info* connection) {
    connection->want &= ~static_cast<unsigned>(FUSE_CAP_SPLICE_READ);
  };
  operations.getattr = [](fuse_req_t request, fuse_ino_t, fuse_file_info*) {
    struct stat status {};
    fstat(FileOf(request), &status);
    fuse_reply_attr(request, &status, 1000);
  };
  operations.open = [](fuse_req_t request, fuse_ino_t, fuse_file_info* file) {
    file->direct_io = 1;
    fuse_reply_open(request, file);
  };
  operations.read = [](fuse_req_t request, fuse_ino_t, size_t size, off_t offset, fuse_file_info*) {
    thread_local std::vector<char> buffer;
    if (buffer.size() < size) buffer.resize(size);
    const ssize_t done = pread(FileOf(request), buffer.data(), size, offset);
    done < 0 ? fuse_reply_err(request, errno)
             : fuse_reply_buf(request, buffer.data(), static_cast<size_t>(done));
  };
  operations.write = [](fuse_req_t request, fuse_ino_t, const char* data, size_t size, off_t offset,
                        fuse_file_info*) {
    const ssize_t done = pwrite(FileOf(request), data, size, offset);
    done < 0 ? fuse_reply_err(request, errno)
             : fuse_reply_write(request, static_cast<size_t>(done));
  };
  return operations;
}

}  // namespace

int main(int argc, char** argv) {
  int file = argc == 3 ? open(argv[1], O_RDWR) : -1;
  if (file < 0) return 2;
  std::string option = "-odefault_permissions";
  std::array words{argv[0], option.data()};
  fuse_args arguments = FUSE_ARGS_INIT(2, words.data());
  const fuse_lowlevel_ops operations = Operations();
  fuse_session* session = fuse_session_new(&arguments, &operations, sizeof operations, &file);
  if (session == nullptr || fuse_set_signal_handlers(session) != 0 ||
      fuse_session_mount(session, argv[2]) != 0)
    return 1;
  fuse_loop_config* config = fuse_loop_cfg_create();
  fuse_loop_cfg_set_max_threads(config, nandbed::kRequestThreads);
  fuse_session_loop_mt(session, config);
  fuse_session_unmount(session);
}
