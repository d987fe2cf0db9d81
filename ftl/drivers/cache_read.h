#pragma once

#include <optional>

#include "core/bus/bus.h"
#include "core/bus/raw_protocol.h"

namespace nandbed {

// A large-page chip's cache read, of one plane or of both, while it is under way.
class CacheRead {
 public:
  explicit CacheRead(NandBus& bus) : bus_(bus) {}

  // Makes `page` ready for output, and with `ahead` sets the chip to fetch the next one. `load`
  // gives the read command, unless the page is on its way. Returns whether the page came through
  // the cache, in which case output starts at its first byte.
  template <typename Load>
  bool Fetch(PageId page, bool ahead, Load load) {
    if (coming_ != page) {
      Stop();
      load();
      if (!ahead) return false;
    }
    bus_.Command(ahead ? raw::kCacheRead : raw::kCacheReadLast);
    bus_.Wait();
    coming_ = ahead ? std::optional(page + 1) : std::nullopt;
    return true;
  }

  void Stop() {
    if (!coming_) return;
    coming_.reset();
    bus_.Command(raw::kCacheReadLast);
    bus_.Wait();
  }

 private:
  NandBus& bus_;
  std::optional<PageId> coming_;
};

}  // namespace nandbed
