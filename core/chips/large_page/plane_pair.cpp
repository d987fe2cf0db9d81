#include "core/chips/large_page/plane_pair.h"

namespace nandbed::large_page {

Rows PlanePair::Complete(Engine::Work work, PageId row) {
  if (!begun()) return {{row}, 1};
  Drop();
  const Geometry& geometry = array_.profile().geometry;
  const auto& rules = array_.profile().rules;
  const bool apart = PlaneOf(array_, first_) != PlaneOf(array_, row);
  const bool same_page = geometry.IndexInBlock(first_) == geometry.IndexInBlock(row);
  const bool same_block = geometry.BlockOf(first_).value / 2 == geometry.BlockOf(row).value / 2;
  const bool matched = same_page && (same_block || !rules.same_block_in_planes);
  if (!apart || (work != Engine::Work::kErase && !matched) ||
      (rules.plane_zero_first && PlaneOf(array_, first_) != 0)) {
    array_.Record(Violation::kPlaneAddress);
  }
  // Within one plane, the second address has replaced the first.
  return apart ? Rows{{first_, row}, 2} : Rows{{row}, 1};
}

}  // namespace nandbed::large_page
