#pragma once

#include "ftl/page/recovery.h"

namespace nandbed::page_ftl {

// What the records, the sheets and the newest seal say. If no sheet can be read, the disk's size
// is 0.
Recovered LoadWithDecay(PageStore& store, const Layout& layout, ScanOptions options);

// The blocks, bad ones too, that hold no page of the map, nor the seal or the newest record.
std::set<BlockId> IdleBlocks(const Recovered& state, const Geometry& geometry);

}  // namespace nandbed::page_ftl
