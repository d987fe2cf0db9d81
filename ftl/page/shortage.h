#pragma once

#include "ftl/page/recovery.h"

// Each of a series of cuts strands a block, until none is left to collect into.
namespace nandbed::page_ftl {

// Idle blocks that failed when the block table had no room to say so. See BlockPool::Take.
void NoteMarkedBlocks(PageStore& store, const Layout& layout, Recovered& state);

bool IsShortOfBlocks(const Recovered& state, const Geometry& geometry);

// Frees the blocks that were kept only for a page in doubt. If that leaves none, it takes back the
// last block that was written, provided that it holds only copies and unflushed writes.
Recovered RecoverWithFewBlocks(PageStore& store, const Layout& layout, const Recovered& first);

}  // namespace nandbed::page_ftl
