#pragma once

#include <filesystem>

#include "config/random.h"
#include "os/call_trap.h"

namespace nandbed::lab {

// Commits a filesystem's journal as another program's fsync would: names and sizes reach the disk,
// and data that is still in memory does not. docs/internals/crashtest.md says when, and why.
class Committer {
 public:
  Committer(const std::filesystem::path& folder, std::filesystem::path marks,
            std::filesystem::path capture);

  // That a commit may come before.
  static std::vector<long> Calls();

  void Consider(const CallTrap::Call& call);
  // For when calls cannot be trapped.
  void ConsiderByClock();
  void Commit();

  // Where each commit's requests start and end in the capture.
  [[nodiscard]] const std::vector<std::pair<std::uint64_t, std::uint64_t>>& spans() const {
    return spans_;
  }

 private:
  [[nodiscard]] bool Matters(const CallTrap::Call& call) const;
  void FollowMarks();
  void CommitSometimes(bool before_sync);

  File folder_;
  File unnamed_;  // none on a filesystem that has no such files, and no journal either
  std::filesystem::path marks_;
  std::filesystem::path capture_;
  std::pair<off_t, std::int64_t> marks_seen_;  // the file's size and time
  std::uint64_t stretch_ = 0;
  Random random_{1};
  std::vector<std::pair<std::uint64_t, std::uint64_t>> spans_;
  std::chrono::steady_clock::time_point next_by_clock_;
};

}  // namespace nandbed::lab
