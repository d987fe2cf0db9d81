#include "device/new_file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>

namespace nandbed {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void RefuseExisting(const std::string& name) {
  throw InputError(name + ": already exists; --force replaces it");
}

// On a copy-on-write filesystem every store would need new room, reserved or not.
void AskForWritesInPlace(const File& file) {
  int flags = 0;
  if (ioctl(file.descriptor(), FS_IOC_GETFLAGS, &flags) != 0) return;
  flags |= FS_NOCOW_FL;
  ioctl(file.descriptor(), FS_IOC_SETFLAGS, &flags);
}

int RenameIfAbsent(const fs::path& from, const fs::path& to) {
  if (renameat2(AT_FDCWD, from.c_str(), AT_FDCWD, to.c_str(), RENAME_NOREPLACE) == 0) return 0;
  return errno == EINVAL ? link(from.c_str(), to.c_str()) : -1;  // NFS, for one
}

}  // namespace

NewFile::NewFile(const fs::path& path, bool replace) : path_(path) {
  std::error_code ignored;
  if (fs::is_directory(path, ignored) || !path.has_filename()) {
    throw InputError(fmt::format("'{}' names a folder, not a file", path.string()));
  }
  if (fs::exists(fs::symlink_status(path, ignored))) {
    if (!replace) RefuseExisting(path.string());
    replaced_ = OpenImageFile(path, Access::kReadOnly);
    path_ = fs::canonical(path);  // through a symbolic link, not over it
  }
  file_ = File(Create(), path.string());
  if (file_.descriptor() < 0) file_.Fail("cannot create");
  AskForWritesInPlace(file_);
  if (replaced_.descriptor() < 0) return;
  // As far as this user may, keep the owner and the mode.
  const struct stat old = replaced_.Status();
  [[maybe_unused]] const int chowned = fchown(file_.descriptor(), old.st_uid, old.st_gid);
  fchmod(file_.descriptor(), old.st_mode & ACCESSPERMS);
}

// Without a name if the filesystem allows, since then not even SIGKILL leaves it behind.
int NewFile::Create() {
  const fs::path folder = fs::absolute(path_).parent_path();
  if (access("/proc/self/fd", X_OK) == 0) {  // through which it gets its name
    const int nameless = open(folder.c_str(), O_RDWR | O_TMPFILE | O_CLOEXEC, 0666);
    if (nameless >= 0) return nameless;
  }
  return open(draft_.emplace(folder).path(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
}

void NewFile::Publish() {
  if (fsync(file_.descriptor()) != 0) file_.Fail("cannot write");
  const bool replacing = replaced_.descriptor() >= 0;
  if (!draft_ &&
      linkat(AT_FDCWD, fmt::format("/proc/self/fd/{}", file_.descriptor()).c_str(), AT_FDCWD,
             draft_.emplace(path_.parent_path()).path(), AT_SYMLINK_FOLLOW) != 0)
    file_.Fail("cannot create");
  const char* draft = draft_->path();
  if ((replacing ? rename(draft, path_.c_str()) : RenameIfAbsent(draft, path_)) != 0) {
    if (errno == EEXIST) RefuseExisting(file_.name());
    file_.Fail("cannot create");
  }
  // A folder may be writable and not readable; the file is there all the same.
  const File folder(open(fs::absolute(path_).parent_path().c_str(), O_RDONLY | O_CLOEXEC), "");
  if (folder.descriptor() >= 0) fsync(folder.descriptor());
}

void RequireTextTarget(const fs::path& path) {
  if (IsImage(path)) throw InputError(path.string() + ": is an image, which text must not replace");
  if (std::error_code ignored; !fs::is_other(path, ignored)) const NewFile trial(path, true);
}

void SaveText(const fs::path& path, std::string_view text) {
  RequireTextTarget(path);
  const Bytes bytes(reinterpret_cast<const std::uint8_t*>(text.data()), text.size());
  if (std::error_code ignored; fs::is_other(path, ignored))
    return File::Open(path, O_WRONLY).Append(bytes);
  NewFile file(path, true);
  file.file().Append(bytes);
  file.Publish();
}

}  // namespace nandbed
