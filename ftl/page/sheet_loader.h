#pragma once

#include "ftl/page/recovery.h"

namespace nandbed::page_ftl {

// Reads the settings and the block table into `state`, and applies the trims to its scan. If no
// sheet can be read, the disk's size stays 0. Throws InputError for sheets of another format.
void LoadSheets(PageStore& store, const Layout& layout, Recovered& state);

}  // namespace nandbed::page_ftl
