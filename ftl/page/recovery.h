#pragma once

#include <vector>

#include "ftl/page/audit.h"
#include "ftl/page/scan.h"
#include "ftl/page/settings.h"
#include "ftl/page/sheet_format.h"

namespace nandbed::page_ftl {

// Everything that the FTL needs in order to run.
struct Recovered {
  explicit Recovered(Scan chip) : scan(std::move(chip)), blocks(scan.opened.limit().value, {}) {}

  Scan scan;  // with trims applied
  IdTable<BlockId, BlockEntry> blocks;
  Settings settings;
  Audit audit;
  bool unrecorded_failures = false;   // of blocks that only a mark shows to be bad
  bool guessed_bad_blocks = false;    // for want of a page of the block table
  std::vector<Sheet> damaged_sheets;  // with a copy that is missing or fading
  // Idle blocks with records that a later recovery might believe. The last goes first.
  std::vector<BlockId> erase_first;
};

// Rebuilds the state from the flash alone, writing nothing. Throws InputError if the chip holds
// no disk that this version can mount.
Recovered Recover(PageStore& store, const Layout& layout);

// The state of an empty disk on a chip as shipped, or on one whose formatting was cut short.
// Throws InputError if the chip cannot hold the disk.
Recovered StartAfresh(PageStore& store, const Layout& layout, const Settings& settings);

}  // namespace nandbed::page_ftl
