#include "ftl/plane_pairs.h"

#include <limits>

#include "config/error.h"
#include "ftl/pieces.h"

namespace nandbed {

std::string WhyNoPlanePairs(const Profile& part) {
  if (part.planes != 2) return "has only one plane";
  if (!part.Has(Group::kTwoPlaneWrite) ||
      !(part.Has(Group::kTwoPlaneRead) || part.Has(Group::kOnfi)))
    return "lacks the commands to read and write two planes at once";
  if (2 * part.geometry.sectors_per_page() > std::numeric_limits<SectorSet>::digits)
    return "has pages of more than 8 KiB, and an FTL cannot take two of those as one";
  if (part.geometry.blocks < 2) return "has only one block";
  return {};
}

Profile AsPlanePairs(Profile part) {
  if (const std::string why = WhyNoPlanePairs(part); !why.empty())
    throw InputError(fmt::format("two planes cannot be used: the {} {}", part.name, why));
  Geometry& geometry = part.geometry;
  const std::uint32_t bad = geometry.blocks - part.reliability.good_blocks;
  geometry.page_bytes *= 2;
  geometry.spare_bytes *= 2;
  geometry.blocks /= 2;
  part.reliability.good_blocks = geometry.blocks - std::min(bad, geometry.blocks);
  return part;
}

}  // namespace nandbed
