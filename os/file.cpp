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
  File file(AboveStandardStreams(memfd_create("nandbed", MFD_CLOEXEC | MFD_ALLOW_SEALING)), name);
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

bool File::IsInMemory() const {
  const int seals = fcntl(descriptor_, F_GET_SEALS);
  return seals >= 0 && (seals & F_SEAL_SEAL) == 0;  // a file in a tmpfs has that one
}

bool File::HasHoles() const {
  constexpr off_t kStatBlockBytes = 512;
  const struct stat status = Status();
  return !IsInMemory() && status.st_blocks * kStatBlockBytes < status.st_size;
}

void File::Resize(std::uint64_t bytes) const {
  if (ftruncate(descriptor_, static_cast<off_t>(bytes)) != 0)
    throw HostFullError(
        fmt::format("{}: cannot grow to {}: {}", name_, FormatSize(bytes), ErrnoText()));
}

void File::Reserve(std::uint64_t offset, std::uint64_t bytes) const {
  if (IsInMemory()) return;  // it has no disk to fill, and takes only the pages that are touched
  // Ask first: a failed fallocate keeps what it got, and fills the disk on its way.
  constexpr std::uint64_t kWorthAsking = std::uint64_t{2} << 20;
  struct statvfs disk {};
  const bool asked = fstatvfs(descriptor_, &disk) == 0 && disk.f_blocks != 0;
  const bool short_of_room =
      asked && (geteuid() == 0 ? disk.f_bfree : disk.f_bavail) * disk.f_frsize < bytes;
  int code = ENOSPC;
  if (!short_of_room || bytes < kWorthAsking) {
    do {
      code = fallocate(descriptor_, FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset),
                       static_cast<off_t>(bytes)) == 0
                 ? 0
                 : errno;
    } while (code == EINTR);
  }
  if (code == EOPNOTSUPP) code = short_of_room ? ENOSPC : 0;  // the best that can be done there
  if (code != 0) {
    throw HostFullError(fmt::format("{}: cannot reserve {} on the host's disk: {}", name_,
                                    FormatSize(bytes), ErrnoText(code)));
  }
}

void File::Fail(std::string_view action) const {
  throw InputError(fmt::format("{}: {}: {}", name_, action, ErrnoText()));
}

Mapping::Mapping(const File& file, std::size_t bytes, bool shared) {
  const auto map = [&](void* at, std::size_t length, int flags, int descriptor) {
    return mmap(at, length, PROT_READ | PROT_WRITE, flags, descriptor, 0);
  };
  constexpr int kPrivate = MAP_PRIVATE | MAP_NORESERVE;
  const std::size_t held = std::min<std::size_t>(bytes, file.size());
  void* start = shared ? map(nullptr, bytes, MAP_SHARED, file.descriptor())
                       : map(nullptr, bytes, kPrivate | MAP_ANONYMOUS, -1);
  if (start == MAP_FAILED) file.Fail("cannot map");
  if (!shared && map(start, held, kPrivate | MAP_FIXED, file.descriptor()) == MAP_FAILED) {
    munmap(start, bytes);
    file.Fail("cannot map");
  }
  bytes_ = {static_cast<std::uint8_t*>(start), bytes};
}

Mapping::~Mapping() { munmap(bytes_.data(), bytes_.size()); }

}  // namespace nandbed
