#pragma once

#include "lab/crash/attachment.h"
#include "lab/crash/shell.h"

namespace nandbed::lab {

// Unmounts the filesystem, whose mount has replayed its journal, and runs its checker. Returns what
// went wrong, if anything. Throws InputError if there is no checker.
std::string RunFsck(Attachment& attachment, Shell& shell);

}  // namespace nandbed::lab
