#pragma once

#include <vector>

#include "core/cells/array.h"

namespace nandbed {

// The part of any chip that works on the array: one job at a time, for a set time. A program or an
// erase reaches the cells when its time is up, so until then a reset or a cut can interrupt it.
class Engine {
 public:
  enum class Work { kNone, kRead, kProgram, kErase, kReset, kOther };

  // A page to program with `bits`, which must last until the job ends, or a block's first page.
  struct Target {
    PageId page;
    Bytes bits;
  };

  explicit Engine(Array& array) : array_(array) {}

  [[nodiscard]] Work work() const { return work_; }
  [[nodiscard]] bool busy() const { return work_ != Work::kNone; }
  [[nodiscard]] bool changing_cells() const {
    return work_ == Work::kProgram || work_ == Work::kErase;
  }
  [[nodiscard]] Duration ends_at() const { return ends_at_; }

  // For the next Start.
  void Add(PageId page, Bytes bits = {}) { targets_.emplace_back() = {page, bits}; }
  void Start(Work work, Duration length, Duration delay = {});

  // Moves the clock on by `time`. Each job that ends meanwhile is done at its own moment, and then
  // `finished(work)` is called, which may start another.
  template <typename Callback>
  void Run(Duration time, Callback finished) {
    const Duration until = array_.now() + time;
    while (busy() && ends_at_ <= until) {
      array_.AdvanceTo(ends_at_);
      finished(Finish());
    }
    array_.AdvanceTo(until);
  }

  // The pages and blocks at which the last program or erase failed.
  [[nodiscard]] const std::vector<PageId>& failures() const { return failures_; }

  // These stop the job, leaving its cells partly changed.
  void Abort();
  void Tear();

  // How long a reset would take if it came now.
  [[nodiscard]] Duration ResetTime() const;

 private:
  Work Finish();
  // Accounts for the job's time, and returns what it was.
  Work Stop();

  Array& array_;
  Work work_ = Work::kNone;
  Duration started_at_{};
  Duration ends_at_{};
  std::vector<Target> targets_;
  std::size_t targets_done_ = 0;
  std::vector<PageId> failures_;
};

}  // namespace nandbed
