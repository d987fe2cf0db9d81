#include "fuse/operations.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "config/json.h"
#include "device/device.h"
#include "device/tools/info.h"
#include "fuse/labels.h"

namespace nandbed::fuse {
namespace {

constexpr fuse_ino_t kRoot = FUSE_ROOT_ID;
constexpr fuse_ino_t kDisk = 2;
constexpr fuse_ino_t kRaw = 3;
constexpr fuse_ino_t kInfo = 4;

struct Entry {
  const char* name;
  fuse_ino_t inode;
};
constexpr auto kEntries = std::to_array<Entry>(
    {{".", kRoot}, {"..", kRoot}, {"raw", kRaw}, {"info.json", kInfo}, {"disk", kDisk}});

constexpr double kForever = 86400;

Device& DeviceOf(fuse_req_t request) { return *static_cast<Device*>(fuse_req_userdata(request)); }

// A chip without an FTL has no disk.
std::span<const Entry> EntriesOf(Device& device) {
  return std::span(kEntries).first(kEntries.size() - (device.disk_bytes() == 0 ? 1 : 0));
}

// An open info.json keeps the text from when it was opened, so that it reads as one document.
std::string* TextOf(const fuse_file_info* file) {
  return reinterpret_cast<std::string*>(file->fh);  // NOLINT(performance-no-int-to-ptr)
}

std::uint64_t SizeOf(Device& device, fuse_ino_t inode) {
  if (inode == kDisk) return device.disk_bytes();
  if (inode == kRaw) return device.raw_bytes();
  return inode == kInfo ? ToText(Describe(device), true).size() : 0;
}

struct stat StatusOf(Device& device, fuse_ino_t inode) {
  const struct stat image = device.file().Status();
  struct stat status {};
  status.st_ino = inode;
  status.st_mode = inode == kRoot ? S_IFDIR | 0555 : S_IFREG | 0444;
  if (inode == kDisk && device.writable()) status.st_mode |= S_IWUSR;
  status.st_nlink = inode == kRoot ? 2 : 1;
  status.st_uid = geteuid();
  status.st_gid = getegid();
  status.st_size = static_cast<off_t>(SizeOf(device, inode));
  status.st_blocks = DivideUp<off_t>(status.st_size, kSectorBytes);
  status.st_atim = status.st_mtim = status.st_ctim = image.st_mtim;
  return status;
}

double StatusLifetime(fuse_ino_t inode) { return inode == kInfo ? 0 : kForever; }

// The part of a request that lies within a file.
Range Clip(off_t offset, std::uint64_t length, std::uint64_t size) {
  const std::uint64_t start = std::min(static_cast<std::uint64_t>(offset), size);
  return {start, std::min(length, size - start)};
}

// The user would otherwise take a failure of the host for one of the flash.
int ErrnoFor(IoStatus status) {
  static std::atomic_flag told;
  if (status == IoStatus::kHostFailure && !told.test_and_set())
    fuse_log(FUSE_LOG_ERR, "nandbed: %s\n", Explain(status).data());
  return ToErrno(status);
}

void Init(void*, fuse_conn_info* connection) {
  // Or the kernel would take `dd`'s O_TRUNC for done, and believe the disk empty.
  connection->want &= ~static_cast<unsigned>(FUSE_CAP_ATOMIC_O_TRUNC);
  // Written bytes are needed in memory, so a pipe would only add a step.
  connection->want &= ~static_cast<unsigned>(FUSE_CAP_SPLICE_READ);
}

void Lookup(fuse_req_t request, fuse_ino_t, const char* name) {
  for (const Entry& entry : EntriesOf(DeviceOf(request))) {
    const std::string_view wanted = name;
    if (wanted != entry.name && !(entry.inode == kDisk && wanted.starts_with(kDiskAliasPrefix)))
      continue;
    const fuse_entry_param reply{.ino = entry.inode,
                                 .attr = StatusOf(DeviceOf(request), entry.inode),
                                 .attr_timeout = StatusLifetime(entry.inode),
                                 .entry_timeout = kForever};
    fuse_reply_entry(request, &reply);
    return;
  }
  fuse_reply_err(request, ENOENT);
}

void GetAttributes(fuse_req_t request, fuse_ino_t inode, fuse_file_info*) {
  const struct stat status = StatusOf(DeviceOf(request), inode);
  fuse_reply_attr(request, &status, StatusLifetime(inode));
}

// As on a block device, truncating the disk succeeds and does nothing.
void SetAttributes(fuse_req_t request, fuse_ino_t inode, struct stat*, int wanted,
                   fuse_file_info* file) {
  constexpr int kFixed = FUSE_SET_ATTR_MODE | FUSE_SET_ATTR_UID | FUSE_SET_ATTR_GID;
  if (inode == kDisk && (wanted & kFixed) == 0) return GetAttributes(request, inode, file);
  fuse_reply_err(request, EPERM);
}

void ReadFolder(fuse_req_t request, fuse_ino_t, std::size_t size, off_t offset, fuse_file_info*) {
  const std::span<const Entry> entries = EntriesOf(DeviceOf(request));
  std::vector<char> reply(size);
  std::size_t used = 0;
  for (auto i = static_cast<std::size_t>(offset); i < entries.size(); ++i) {
    struct stat status {};
    status.st_ino = entries[i].inode;
    status.st_mode = entries[i].inode == kRoot ? S_IFDIR : S_IFREG;
    const std::size_t needed =
        fuse_add_direntry(request, reply.data() + used, size - used, entries[i].name, &status,
                          static_cast<off_t>(i + 1));
    if (needed > size - used) break;
    used += needed;
  }
  fuse_reply_buf(request, reply.data(), used);
}

void Open(fuse_req_t request, fuse_ino_t inode, fuse_file_info* file) {
  if (inode != kDisk && (file->flags & O_ACCMODE) != O_RDONLY) {
    fuse_reply_err(request, EACCES);
    return;
  }
  file->direct_io = 1;  // the page cache would hide requests from the flash
  std::unique_ptr<std::string> text;
  if (inode == kInfo)
    text = std::make_unique<std::string>(ToText(Describe(DeviceOf(request)), true));
  file->fh = reinterpret_cast<std::uintptr_t>(text.release());
  if (fuse_reply_open(request, file) != 0) text.reset(TextOf(file));  // no release will follow
}

void Release(fuse_req_t request, fuse_ino_t, fuse_file_info* file) {
  delete TextOf(file);
  fuse_reply_err(request, 0);
}

// Whole or not at all: a loop device takes a short read for zeros.
void Read(fuse_req_t request, fuse_ino_t inode, std::size_t size, off_t offset,
          fuse_file_info* file) {
  if (inode == kInfo) {
    const Range range = Clip(offset, size, TextOf(file)->size());
    // A copy, since another thread may release the file before the reply has returned.
    const std::string part = TextOf(file)->substr(range.offset, range.length);
    fuse_reply_buf(request, part.data(), part.size());
    return;
  }
  Device& device = DeviceOf(request);
  const Range range = Clip(offset, size, SizeOf(device, inode));
  thread_local ByteBuffer buffer;
  if (buffer.size() < range.length) buffer.resize(range.length);
  const MutableBytes data = MutableBytes(buffer).first(range.length);
  if (inode == kRaw) {
    device.ReadRaw(range.offset, data);
  } else if (const IoStatus status = device.Read(range.offset, data); status != IoStatus::kOk) {
    fuse_reply_err(request, ErrnoFor(status));
    return;
  }
  fuse_reply_buf(request, reinterpret_cast<const char*>(data.data()), data.size());
}

void Write(fuse_req_t request, fuse_ino_t, const char* data, std::size_t size, off_t offset,
           fuse_file_info* file) {
  Device& device = DeviceOf(request);
  const Range range = Clip(offset, size, device.disk_bytes());
  const Bytes bytes(reinterpret_cast<const std::uint8_t*>(data), range.length);
  int code = bytes.empty() ? ENOSPC : ErrnoFor(device.Write(range.offset, bytes));
  // On an uncached file, the kernel leaves O_SYNC and O_DSYNC to the server.
  if (code == 0 && (file->flags & O_DSYNC) != 0) code = ErrnoFor(device.Flush());
  if (code == 0) {
    fuse_reply_write(request, range.length);
  } else {
    fuse_reply_err(request, code);
  }
}

void Sync(fuse_req_t request, fuse_ino_t inode, int, fuse_file_info*) {
  fuse_reply_err(request, inode == kDisk ? ErrnoFor(DeviceOf(request).Flush()) : 0);
}

// A loop device sends discards as punched holes, and zeroing as either form.
void Allocate(fuse_req_t request, fuse_ino_t, int mode, off_t offset, off_t length,
              fuse_file_info*) {
  Device& device = DeviceOf(request);
  const Range range = Clip(offset, static_cast<std::uint64_t>(length), device.disk_bytes());
  const int action = mode & ~FALLOC_FL_KEEP_SIZE;
  int code = EOPNOTSUPP;
  if (action == mode && range.length != static_cast<std::uint64_t>(length)) {
    code = ENOSPC;
  } else if (action == FALLOC_FL_PUNCH_HOLE) {
    if (device.takes_trims()) code = ErrnoFor(device.Trim(range));
  } else if (action == FALLOC_FL_ZERO_RANGE) {
    code = ErrnoFor(device.WriteZeros(range));
  } else if (action == 0) {
    code = 0;  // the whole disk always has room
  }
  fuse_reply_err(request, code);
}

void Seek(fuse_req_t request, fuse_ino_t inode, off_t offset, int whence, fuse_file_info*) {
  Device& device = DeviceOf(request);
  const std::uint64_t size = SizeOf(device, inode);
  const std::uint64_t start = Clip(offset, 0, size).offset;
  std::uint64_t found = start;
  while (found < size) {
    const Extent extent =
        inode == kDisk ? device.ExtentAt({found, size - found}) : Extent{size - found, true};
    if (extent.stored == (whence == SEEK_DATA)) break;
    found += extent.length;
  }
  if (start == size || (whence == SEEK_DATA && found == size)) {
    fuse_reply_err(request, ENXIO);
  } else {
    fuse_reply_lseek(request, static_cast<off_t>(found));
  }
}

// A loop device takes its discard granularity from the block size.
void StatFilesystem(fuse_req_t request, fuse_ino_t) {
  Device& device = DeviceOf(request);
  struct statvfs status {};
  status.f_bsize = status.f_frsize = device.page_bytes();
  status.f_blocks = device.disk_bytes() / status.f_bsize;
  status.f_namemax = NAME_MAX;
  fuse_reply_statfs(request, &status);
}

// The folder's entries are fixed.
template <typename... Arguments>
void Refuse(fuse_req_t request, Arguments...) {
  fuse_reply_err(request, EPERM);
}

// An exception must not unwind through libfuse. Each operation replies as its last step.
template <auto Operation, typename... Arguments>
void Guarded(fuse_req_t request, Arguments... arguments) {
  try {
    Operation(request, arguments...);
  } catch (const std::exception& error) {
    fuse_log(FUSE_LOG_ERR, "%s\n", error.what());
    fuse_reply_err(request, EIO);
  }
}

}  // namespace

fuse_lowlevel_ops Operations() {
  fuse_lowlevel_ops operations{};
  operations.init = Init;
  operations.lookup = Guarded<Lookup>;
  operations.getattr = Guarded<GetAttributes>;
  operations.setattr = Guarded<SetAttributes>;
  operations.readdir = Guarded<ReadFolder>;
  operations.open = Guarded<Open>;
  operations.release = Guarded<Release>;
  operations.read = Guarded<Read>;
  operations.write = Guarded<Write>;
  operations.fsync = Guarded<Sync>;
  operations.fallocate = Guarded<Allocate>;
  operations.lseek = Guarded<Seek>;
  operations.statfs = Guarded<StatFilesystem>;
  operations.mknod = Refuse;
  operations.mkdir = Refuse;
  operations.symlink = Refuse;
  operations.link = Refuse;
  operations.rename = Refuse;
  operations.unlink = Refuse;
  return operations;
}

}  // namespace nandbed::fuse
