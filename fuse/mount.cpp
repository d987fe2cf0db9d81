#include "fuse/mount.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mount.h>
#include <unistd.h>

#include <algorithm>

#include "fuse/labels.h"
#include "fuse/loop_device.h"
#include "fuse/partitions.h"
#include "fuse/server.h"
#include "os/fingerprint.h"
#include "os/process.h"

namespace nandbed::fuse {
namespace {

namespace fs = std::filesystem;

bool IsBlank(const File& disk, Range range) {
  ByteBuffer chunk(std::size_t{64} * 1024);
  auto at = static_cast<off_t>(range.offset);
  while ((at = lseek(disk.descriptor(), at, SEEK_DATA)) >= 0) {
    const auto offset = static_cast<std::uint64_t>(at);
    if (offset >= range.end()) return true;
    const MutableBytes room =
        MutableBytes(chunk).first(std::min<std::uint64_t>(chunk.size(), range.end() - offset));
    const Bytes data = room.first(disk.ReadAt(offset, room));
    if (std::ranges::any_of(data, [](std::uint8_t byte) { return byte != 0; })) return false;
    at += static_cast<off_t>(data.size());
  }
  if (errno != ENXIO) disk.Fail("cannot read");
  return true;
}

void MakeFilesystem(const std::string& type, const File& loop, std::uint64_t size) {
  constexpr std::uint64_t kSmallDiskBytes = std::uint64_t{1} << 30;
  Words words{"mkfs." + type};
  // On a small disk mke2fs would choose blocks smaller than a page, and btrfs would waste half.
  if (type.starts_with("ext")) words.insert(words.end(), {"-q", "-b", "4096"});
  if (type == "btrfs") words.insert(words.end(), {"-q", "-f"});
  if (type == "btrfs" && size < kSmallDiskBytes) words.emplace_back("--mixed");
  words.push_back(loop.name());
  const Finished mkfs = Run(words);
  if (!mkfs.succeeded) throw Error(fmt::format("{} failed: {}", words.front(), mkfs.output));
}

void MountLoop(const File& loop, const fs::path& folder, const std::string& options) {
  Words words{"mount", "--source", loop.name(), "--target", folder};
  if (!options.empty()) words.push_back("--options=" + options);
  const Finished mount = Run(words);
  if (!mount.succeeded) throw Error(mount.output);
}

void RequireFilesystem(const File& loop, const std::string& image, const std::string& wanted) {
  const Finished probe = Run({"blkid", "-p", "-o", "value", "-s", "TYPE", loop.name()});
  const std::string found = probe.succeeded ? probe.output : "";
  // blkid has one name for all of the FATs.
  const bool same = found == wanted || (found == "vfat" && (wanted == "fat" || wanted == "msdos"));
  if (!wanted.empty() && !same) {
    throw InputError(fmt::format("{}: --mkfs formats only a blank disk, and this one holds {}",
                                 image, found.empty() ? "data" : found));
  }
  if (found.empty()) throw InputError(image + ": the disk holds data, but no known filesystem");
}

std::string MountDisk(const File& disk, const std::string& server, const ExportOptions& served,
                      const fs::path& folder, const FilesystemOptions& options) {
  const Volume volume = FindVolume(disk, options.partition);
  const std::string name =
      served.image.string() +
      (volume.choice.empty() ? "" : ", " + volume.choice.substr(0, volume.choice.find(" (")));
  const bool blank = IsBlank(disk, volume.range);
  if (blank && (options.mkfs.empty() || served.read_only)) {
    throw InputError(fmt::format("{}: the {} is blank; --mkfs ext4{} makes a filesystem", name,
                                 volume.choice.empty() ? "disk" : "partition",
                                 served.read_only ? ", without --read-only," : ""));
  }
  const File loop =
      AttachLoop(disk, volume.range, served.read_only, std::string(kLabelPrefix) + server);
  try {
    if (blank) {
      MakeFilesystem(options.mkfs, loop, volume.range.length);
    } else {
      RequireFilesystem(loop, name, options.mkfs);
    }
    MountLoop(loop, folder, (served.read_only ? "ro," : "") + options.options);
  } catch (const Error&) {
    if (blank) {  // leave it so, for the next attempt
      fsync(loop.descriptor());
      fallocate(disk.descriptor(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                static_cast<off_t>(volume.range.offset), static_cast<off_t>(volume.range.length));
    }
    throw;
  }
  return volume.choice;
}

// Opens the disk's file and takes the FUSE mount out of sight. It lives on while the file is open.
File TakeDisk(const ExportOptions& served, const fs::path& folder, const std::string& server) {
  const int flags = (served.read_only ? O_RDONLY : O_RDWR) | O_CLOEXEC;
  const fs::path path = folder / (std::string(kDiskAliasPrefix) + server);
  File disk(open(path.c_str(), flags), served.image);
  const int code = errno;
  if (umount2(folder.c_str(), MNT_DETACH) != 0) throw Error(folder.string() + ": " + ErrnoText());
  if (disk.descriptor() >= 0) return disk;
  throw InputError(
      fmt::format("{}: has no disk to mount: {}", disk.name(),
                  code == ENOENT ? "it was created with --ftl none" : ErrnoText(code)));
}

}  // namespace

std::string MountFilesystem(const ExportOptions& served, const fs::path& folder,
                            const FilesystemOptions& options) {
  if (geteuid() != 0) {
    throw InputError("mounting a filesystem needs root; `nandbed fuse` and `nandbed serve` do not");
  }
  if (options.mkfs.find('/') != std::string::npos) {
    throw InputError(fmt::format("--mkfs: '{}' is not a filesystem's name", options.mkfs));
  }
  if (!options.mkfs.empty()) FindProgram("mkfs." + options.mkfs);

  const std::string server = Fingerprint(ServeInBackground(served, folder));
  try {
    const fs::path real_folder = fs::canonical(folder);
    return MountDisk(TakeDisk(served, real_folder, server), server, served, real_folder, options);
  } catch (const Error&) {
    (void)AwaitExit(server);  // with its file closed, it is on its way out
    throw;
  }
}

}  // namespace nandbed::fuse
