#pragma once

#include <sys/types.h>

#include <functional>
#include <string>

namespace nandbed {

// What a server calls once it is up. From then on it has no terminal, no pipes and no folder.
using Started = std::function<void(const std::string& news)>;

struct Background {
  pid_t process = 0;
  std::string news;
};

// Runs `serve` in a process of its own, and returns when that calls its argument. What it throws
// before then is thrown here, and afterwards goes to the system log.
Background InBackground(const std::function<void(const Started&)>& serve);

}  // namespace nandbed
