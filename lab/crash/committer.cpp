#include "lab/crash/committer.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <linux/btrfs.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace nandbed::lab {
namespace {

constexpr std::array<long, 5> kWriteCalls{SYS_write, SYS_writev, SYS_pwrite64, SYS_pwritev,
                                          SYS_sendfile};
constexpr std::array<long, 5> kFileCalls{SYS_fsync, SYS_fdatasync, SYS_syncfs, SYS_ftruncate,
                                         SYS_fallocate};

constexpr std::array<long, 5> kSyncCalls{SYS_fsync, SYS_fdatasync, SYS_syncfs, SYS_sync, SYS_msync};

// After each so many, only half as many moments get one.
constexpr std::uint64_t kCommitsAtOneRate = 32;

std::pair<off_t, std::int64_t> StampOf(const std::filesystem::path& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0 || status.st_size == 0) return {};
  return {status.st_size, status.st_mtim.tv_nsec};
}

}  // namespace

Committer::Committer(const std::filesystem::path& folder, std::filesystem::path marks,
                     std::filesystem::path capture)
    : folder_(File::Open(folder, O_RDONLY | O_DIRECTORY)),
      unnamed_(open(folder.c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600), folder),
      marks_(std::move(marks)),
      capture_(std::move(capture)) {}

std::vector<long> Committer::Calls() {
  std::vector<long> calls{SYS_sync,    SYS_msync,    SYS_renameat2,
                          SYS_linkat,  SYS_unlinkat, SYS_symlinkat,
                          SYS_mkdirat, SYS_truncate, SYS_copy_file_range};
#ifdef SYS_renameat
  calls.push_back(SYS_renameat);
#endif
#ifdef SYS_rename
  calls.insert(calls.end(), {SYS_rename, SYS_link, SYS_unlink, SYS_symlink, SYS_mkdir, SYS_rmdir});
#endif
  calls.insert(calls.end(), kWriteCalls.begin(), kWriteCalls.end());
  calls.insert(calls.end(), kFileCalls.begin(), kFileCalls.end());
  return calls;
}

// Of the writes, only the first to a file that was just made or emptied.
bool Committer::Matters(const CallTrap::Call& call) const {
  const bool writes = std::ranges::count(kWriteCalls, call.number) != 0;
  if (!writes && std::ranges::count(kFileCalls, call.number) == 0) return true;
  struct stat file {};
  const std::string path =
      fmt::format("/proc/{}/fd/{}", call.thread, static_cast<int>(call.first_argument));
  return stat(path.c_str(), &file) == 0 && file.st_dev == folder_.Status().st_dev &&
         (!writes || file.st_size == 0);
}

void Committer::Consider(const CallTrap::Call& call) {
  FollowMarks();
  if (Matters(call)) CommitSometimes(std::ranges::count(kSyncCalls, call.number) != 0);
}

void Committer::ConsiderByClock() {
  FollowMarks();
  if (std::chrono::steady_clock::now() < next_by_clock_) return;
  CommitSometimes(false);
  next_by_clock_ = std::chrono::steady_clock::now() + std::chrono::milliseconds(5);
}

void Committer::FollowMarks() {
  const auto stamp = StampOf(marks_);
  if (stamp.first != 0 && std::exchange(marks_seen_, stamp) != stamp) ++stretch_;
}

// A commit can also hide a missing fsync, so half of the stretches between marks get them only
// before a sync, or not at all. Counting a number's bits gives a pattern that has no period.
void Committer::CommitSometimes(bool before_sync) {
  const bool quiet = std::popcount(stretch_) % 2 != 0;
  if (quiet && (!before_sync || std::popcount(stretch_ / 2) % 2 != 0)) return;
  const std::uint64_t one_in = std::uint64_t{1}
                               << std::min<std::uint64_t>(spans_.size() / kCommitsAtOneRate, 32);
  if (random_.Below(one_in) == 0) Commit();
}

void Committer::Commit() {
  if (unnamed_.descriptor() < 0) return;
  const std::uint64_t start = std::filesystem::file_size(capture_);
  // On btrfs, an fsync logs only its own file.
  std::uint64_t transaction = 0;
  const bool done =
      ioctl(folder_.descriptor(), BTRFS_IOC_START_SYNC, &transaction) == 0
          ? ioctl(folder_.descriptor(), BTRFS_IOC_WAIT_SYNC, &transaction) == 0
          : futimens(unnamed_.descriptor(), nullptr) == 0 && fsync(unnamed_.descriptor()) == 0;
  if (done) spans_.emplace_back(start, std::filesystem::file_size(capture_));
}

}  // namespace nandbed::lab
