#include "core/chips/engine.h"

#include <algorithm>
#include <cassert>
#include <utility>

namespace nandbed {

void Engine::Start(Work work, Duration length, Duration delay) {
  assert(!busy());
  work_ = work;
  started_at_ = array_.now() + delay;
  ends_at_ = started_at_ + length;
}

Engine::Work Engine::Finish() {
  failures_.clear();
  // An armed cut throws from here, and Tear then finds the targets that are left.
  while (targets_done_ < targets_.size()) {
    const auto [page, bits] = targets_[targets_done_++];
    const bool good = work_ == Work::kProgram
                          ? array_.Program(page, bits)
                          : array_.Erase(array_.profile().geometry.BlockOf(page));
    if (!good) failures_.push_back(page);
  }
  return Stop();
}

void Engine::Abort() {
  // However early or late it comes, the cells are neither as they were nor as they were to be.
  constexpr Array::Progress kMargin = Array::kWhole / 16;
  const Duration length = std::max(ends_at_ - started_at_, Duration(1));
  const auto progress = static_cast<Array::Progress>(std::clamp<std::int64_t>(
      std::min(array_.now() - started_at_, length) * Array::kWhole / length, kMargin,
      Array::kWhole - kMargin));
  for (const auto [page, bits] : targets_) {
    if (work_ == Work::kProgram) {
      array_.AbortProgram(page, bits, progress);
    } else {
      array_.AbortErase(array_.profile().geometry.BlockOf(page), progress);
    }
  }
  Stop();
}

void Engine::Tear() {
  for (const auto [page, bits] : std::span(targets_).subspan(targets_done_)) {
    if (work_ == Work::kProgram) {
      array_.TearProgram(page, bits);
    } else {
      array_.TearErase(array_.profile().geometry.BlockOf(page));
    }
  }
  Stop();
}

Engine::Work Engine::Stop() {
  const Duration spent = std::max(std::min(array_.now(), ends_at_) - started_at_, Duration::zero());
  if (work_ == Work::kRead) array_.activity().reading += spent;
  if (work_ == Work::kProgram) array_.activity().programming += spent;
  if (work_ == Work::kErase) array_.activity().erasing += spent;
  targets_.clear();
  targets_done_ = 0;
  return std::exchange(work_, Work::kNone);
}

Duration Engine::ResetTime() const {
  const Timing& timing = array_.profile().timing;
  switch (work_) {
    case Work::kRead:
      return timing.reset_read;
    case Work::kProgram:
      return timing.reset_program;
    case Work::kErase:
      return timing.reset_erase;
    case Work::kReset:  // a second reset cannot hurry the first
      return std::max(timing.reset_idle, ends_at_ - array_.now());
    default:
      return timing.reset_idle;
  }
}

}  // namespace nandbed
