#pragma once

#include <fuse_lowlevel.h>

namespace nandbed::fuse {

// Answers a mounted session's requests on several threads. Returns 0 after an unmount or
// fuse_session_exit, and otherwise an errno.
//
// libfuse's own loop gives each request to the thread that has waited longest, whose buffers have
// left the processor's caches. This one gives it to the thread that worked last.
[[nodiscard]] int AnswerRequests(fuse_session* session);

}  // namespace nandbed::fuse
