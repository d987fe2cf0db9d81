#pragma once

#include <array>

#include "core/chips/engine.h"

namespace nandbed::large_page {

[[nodiscard]] inline std::size_t PlaneOf(const Array& array, PageId page) {
  const Profile& profile = array.profile();
  return array.IsOtp(page) ? 0 : profile.geometry.BlockOf(page).value & (profile.planes - 1);
}

// The pages of one operation: one, or one in each plane.
struct Rows {
  [[nodiscard]] const PageId* begin() const { return pages.data(); }
  [[nodiscard]] const PageId* end() const { return pages.data() + count; }

  std::array<PageId, 2> pages;
  std::size_t count = 0;
};

// Holds the first address of a two-plane operation until the second comes, and checks the pair.
class PlanePair {
 public:
  explicit PlanePair(Array& array) : array_(array) {}

  [[nodiscard]] bool begun() const { return work_ != Engine::Work::kNone; }
  [[nodiscard]] Engine::Work work() const { return work_; }

  void Begin(Engine::Work work, PageId row) {
    work_ = work;
    first_ = row;
  }
  void Drop() { work_ = Engine::Work::kNone; }

  // `row`, after the address that was waiting for it, if one was.
  [[nodiscard]] Rows Complete(Engine::Work work, PageId row);

 private:
  Array& array_;
  Engine::Work work_ = Engine::Work::kNone;
  PageId first_;
};

}  // namespace nandbed::large_page
