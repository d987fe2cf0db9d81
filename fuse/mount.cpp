#include "fuse/mount.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mount.h>
#include <unistd.h>

#include <algorithm>

#include "fuse/loop_device.h"
#include "fuse/mount_table.h"
#include "fuse/server.h"
#include "os/fingerprint.h"
#include "os/process.h"

namespace nandbed::fuse {
namespace {

namespace fs = std::filesystem;

bool IsBlank(const File& disk) {
  ByteBuffer chunk(std::size_t{64} * 1024);
  for (off_t at = 0; (at = lseek(disk.descriptor(), at, SEEK_DATA)) >= 0;) {
    const Bytes data = Bytes(chunk).first(disk.ReadAt(static_cast<std::uint64_t>(at), chunk));
    if (std::ranges::any_of(data, [](std::uint8_t byte) { return byte != 0; })) return false;
    at += static_cast<off_t>(data.size());
  }
  if (errno != ENXIO) disk.Fail("cannot read");
  return true;
}

// The first partition if the disk has a partition table, and else all of it.
Range FindVolume(const File& disk) {
  constexpr std::size_t kFirstEntry = 446;
  constexpr std::size_t kEntryBytes = 16;
  const Range whole{0, static_cast<std::uint64_t>(disk.Status().st_size)};
  ByteBuffer sector(kSectorBytes);
  (void)disk.ReadAt(0, sector);
  if (LoadLittleEndian(Bytes(sector).last(2)) != 0xAA55) return whole;
  for (std::size_t at = kFirstEntry; at + kEntryBytes < sector.size(); at += kEntryBytes) {
    const Bytes entry = Bytes(sector).subspan(at, kEntryBytes);
    if (entry[4] == 0) continue;
    const Range part{std::uint64_t{kSectorBytes} * LoadLittleEndian(entry.subspan(8, 4)),
                     std::uint64_t{kSectorBytes} * LoadLittleEndian(entry.subspan(12, 4))};
    // A filesystem's own boot sector has the same signature, and code or a dummy entry here.
    return (entry[0] & 0x7F) == 0 && part.offset != 0 && part.length != 0 &&
                   part.end() <= whole.length
               ? part
               : whole;
  }
  return whole;
}

void MakeFilesystem(const std::string& type, const File& loop, const File& disk) {
  constexpr off_t kSmallDiskBytes = off_t{1} << 30;
  const off_t size = disk.Status().st_size;
  Words words{"mkfs." + type};
  // On a small disk mke2fs would choose blocks smaller than a page, and btrfs would waste half.
  if (type.starts_with("ext")) words.insert(words.end(), {"-q", "-b", "4096"});
  if (type == "btrfs") words.emplace_back("-q");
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

void MountDisk(const File& disk, const std::string& server, const ExportOptions& served,
               const fs::path& folder, const FilesystemOptions& options) {
  const bool blank = IsBlank(disk);
  if (blank && (options.mkfs.empty() || served.read_only)) {
    throw InputError(fmt::format("{}: the disk is blank; --mkfs ext4{} makes a filesystem",
                                 served.image.string(),
                                 served.read_only ? ", without --read-only," : ""));
  }
  const File loop =
      AttachLoop(disk, FindVolume(disk), served.read_only, std::string(kLabelPrefix) + server);
  try {
    if (blank) {
      MakeFilesystem(options.mkfs, loop, disk);
    } else {
      RequireFilesystem(loop, served.image, options.mkfs);
    }
    MountLoop(loop, folder, (served.read_only ? "ro," : "") + options.options);
  } catch (const Error&) {
    if (blank) {  // leave it so, for the next attempt
      fsync(loop.descriptor());
      fallocate(disk.descriptor(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0,
                disk.Status().st_size);
    }
    throw;
  }
}

// Opens the disk's file and takes the FUSE mount out of sight. It lives on while the file is open.
File TakeDisk(const ExportOptions& served, const fs::path& folder) {
  const int flags = (served.read_only ? O_RDONLY : O_RDWR) | O_CLOEXEC;
  File disk(open((folder / "disk").c_str(), flags), served.image);
  const int code = errno;
  if (umount2(folder.c_str(), MNT_DETACH) != 0) throw Error(folder.string() + ": " + ErrnoText());
  if (disk.descriptor() >= 0) return disk;
  throw InputError(
      fmt::format("{}: has no disk to mount: {}", disk.name(),
                  code == ENOENT ? "it was created with --ftl none" : ErrnoText(code)));
}

}  // namespace

void MountFilesystem(const ExportOptions& served, const fs::path& folder,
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
    MountDisk(TakeDisk(served, real_folder), server, served, real_folder, options);
  } catch (const Error&) {
    (void)AwaitExit(server);  // with its file closed, it is on its way out
    throw;
  }
}

}  // namespace nandbed::fuse
