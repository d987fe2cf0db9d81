#include "os/file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "config/error.h"
#include "config/units.h"

namespace nandbed {

File& File::operator=(File&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  std::swap(name_, other.name_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
}

namespace {

// If a standard stream was closed, what is printed to it must not land in this file.
int AboveStandardStreams(int descriptor) {
  if (descriptor < 0 || descriptor > STDERR_FILENO) return descriptor;
  const int moved = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  close(descriptor);
  return moved;
}

}  // namespace

File File::Open(const std::filesystem::path& path, int flags) {
  File file(AboveStandardStreams(open(path.c_str(), flags | O_CLOEXEC, 0666)), path.string());
  if (file.descriptor_ < 0) file.Fail("cannot open");
  return file;
}

File File::InMemory(const std::string& name) {
  File file(AboveStandardStreams(memfd_create("nandbed", MFD_CLOEXEC)), name);
  if (file.descriptor_ < 0) file.Fail("cannot create");
  return file;
}

File File::Duplicate() const {
  File file(fcntl(descriptor_, F_DUPFD_CLOEXEC, STDERR_FILENO + 1), name_);
  if (file.descriptor_ < 0) Fail("cannot open");
  return file;
}

struct stat File::Status() const {
  struct stat status {};
  if (fstat(descriptor_, &status) != 0) Fail("cannot examine");
  return status;
}

std::size_t File::ReadAt(std::uint64_t offset, MutableBytes out) const {
  std::size_t done = 0;
  while (done < out.size()) {
    const ssize_t count =
        pread(descriptor_, &out[done], out.size() - done, static_cast<off_t>(offset + done));
    if (count < 0) Fail("cannot read");
    if (count == 0) break;
    done += static_cast<std::size_t>(count);
  }
  return done;
}

void File::WriteAt(std::uint64_t offset, Bytes bytes) const {
  while (!bytes.empty()) {
    const ssize_t count =
        pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (count < 0) Fail("cannot write");
    bytes = bytes.subspan(static_cast<std::size_t>(count));
    offset += static_cast<std::uint64_t>(count);
  }
}

std::size_t File::ReadOn(MutableBytes out) const {
  std::size_t done = 0;
  for (ssize_t count = 1; done < out.size() && count != 0;
       done += static_cast<std::size_t>(count)) {
    count = read(descriptor_, &out[done], out.size() - done);
    if (count < 0) Fail("cannot read");
  }
  return done;
}

void File::Append(Bytes bytes) const {
  while (!bytes.empty()) {
    const ssize_t count = write(descriptor_, bytes.data(), bytes.size());
    if (count < 0) Fail("cannot write");
    bytes = bytes.subspan(static_cast<std::size_t>(count));
  }
}

void File::Reserve(std::uint64_t bytes) const {
  // A file in memory has no disk to fill, and takes only the pages that are touched.
  if (const struct stat status = Status();
      status.st_nlink == 0 && fcntl(descriptor_, F_GET_SEALS) >= 0) {
    if (static_cast<std::uint64_t>(status.st_size) < bytes &&
        ftruncate(descriptor_, static_cast<off_t>(bytes)) != 0)
      Fail("cannot grow");
    return;
  }
  constexpr std::uint64_t kStatBlockBytes = 512;
  const std::uint64_t held = static_cast<std::uint64_t>(Status().st_blocks) * kStatBlockBytes;
  if (held >= bytes) return;  // and some filesystems would ask for the room a second time

  // Ask first: a failed fallocate keeps what it got, and fills the disk on its way.
  struct statvfs disk {};
  int code = 0;
  if (fstatvfs(descriptor_, &disk) == 0 && disk.f_blocks != 0 &&
      (geteuid() == 0 ? disk.f_bfree : disk.f_bavail) * disk.f_frsize < bytes - held) {
    code = ENOSPC;
  } else {
    code = posix_fallocate(descriptor_, 0, static_cast<off_t>(bytes));
  }
  if (code != 0) {
    throw InputError(fmt::format("{}: cannot reserve {} on the host's disk: {}", name_,
                                 FormatSize(bytes), ErrnoText(code)));
  }
}

void File::Fail(std::string_view action) const {
  throw InputError(fmt::format("{}: {}: {}", name_, action, ErrnoText()));
}

Mapping::Mapping(const File& file, std::size_t bytes, bool shared) {
  const int flags = shared ? MAP_SHARED : MAP_PRIVATE | MAP_NORESERVE;
  void* start = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, flags, file.descriptor(), 0);
  if (start == MAP_FAILED) file.Fail("cannot map");
  bytes_ = {static_cast<std::uint8_t*>(start), bytes};
}

Mapping::~Mapping() { munmap(bytes_.data(), bytes_.size()); }

}  // namespace nandbed
