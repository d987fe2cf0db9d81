#include "device/image_file.h"

#include <fcntl.h>
#include <sys/file.h>

#include <fstream>
#include <thread>

#include "ftl/plane_pairs.h"

namespace nandbed {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::seconds kPatienceWithInspectors(30);

// flock, because unlike a record lock it survives nbdkit's fork.
bool TryLock(const File& file, int kind) {
  if (flock(file.descriptor(), kind | LOCK_NB) == 0) return true;
  if (errno != EWOULDBLOCK) file.Fail("cannot lock");
  return false;
}

bool StillAtPath(const File& file, const std::filesystem::path& path) {
  struct stat named {};
  const struct stat held = file.Status();
  return stat(path.c_str(), &named) == 0 && named.st_dev == held.st_dev &&
         named.st_ino == held.st_ino;
}

}  // namespace

File OpenImageFile(const std::filesystem::path& path, Access access,
                   std::chrono::milliseconds patience) {
  const Clock::time_point start = Clock::now();
  for (;;) {
    // Non-blocking, or a named pipe would hang the open.
    File file = File::Open(path, (Changes(access) ? O_RDWR : O_RDONLY) | O_NONBLOCK);
    if (!S_ISREG(file.Status().st_mode)) {
      throw InputError(file.name() + ": not a nandbed image: not a regular file");
    }
    const bool locked = TryLock(file, access == Access::kInspect ? LOCK_SH : LOCK_EX);
    if (locked && StillAtPath(file, path)) return file;  // `create --force` may have replaced it
    const bool only_inspected = locked || TryLock(file, LOCK_SH);
    if (Clock::now() - start >= (only_inspected ? kPatienceWithInspectors : patience)) {
      throw InUseError(file.name() + ": in use: another process is already serving this image");
    }
    UnlockImageFile(file);
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
}

const FtlType* RequireKnownFtl(const Image& image) {
  try {
    const FtlType* ftl = FindFtl(image.spec().ftl);
    const std::uint32_t planes = image.spec().planes;
    if (planes != 1 && (planes != 2 || ftl == nullptr || !ftl->takes_planes ||
                        !WhyNoPlanePairs(image.profile()).empty()))
      throw InputError("formatted by a newer nandbed's FTL");
    return ftl;
  } catch (const InputError& error) {
    throw InputError(image.file().name() + ": " + error.what());
  }
}

bool IsImage(const std::filesystem::path& path) {
  std::array<char, kImageMagic.size()> start{};
  if (std::error_code ignored; std::filesystem::is_regular_file(path, ignored))
    std::ifstream(path).read(start.data(), start.size());
  return start == kImageMagic;
}

void ShareImageFile(const File& file) { flock(file.descriptor(), LOCK_SH | LOCK_NB); }

void UnlockImageFile(const File& file) { flock(file.descriptor(), LOCK_UN); }

}  // namespace nandbed
