#pragma once

#include <set>

#include "ftl/page/inventory.h"

namespace nandbed::page_ftl {

// How the records on the chip compare with the newest seal's sketch.
struct Audit {
  std::optional<PageId> seal;
  Sequence sealed_at = 0;
  bool sealed_twice = false;  // the two newest pages are seals, so the first cannot be torn
  bool settled = false;       // every difference is known
  bool changed = true;        // the disk differs from the sketch
  std::vector<LogicalPage> mended;
  std::optional<Inventory> inventory;  // of the mended disk, if there is a seal
  std::set<BlockId> sealed_blocks;     // which held the disk when the seal was written
  std::uint64_t suspects = 0;      // dead pages that may be newer than the seal, or a newer seal
  bool may_be_torn_erase = false;  // nothing is amiss but steady errors in one idle block
  std::uint64_t unattributed_at_seal = 0;
  std::uint64_t unattributed_pages = 0;
};

struct Recovered;

// A page whose record is destroyed leaves an older copy, or none, in its place. This finds such
// pages and marks them as lost. If it cannot, it counts the unreadable pages that may hide some.
void AuditAgainstSeal(PageStore& store, const Layout& layout, Recovered& state);

}  // namespace nandbed::page_ftl
