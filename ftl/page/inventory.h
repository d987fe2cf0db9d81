#pragma once

#include "ftl/page/scan.h"
#include "ftl/page/sketch.h"

namespace nandbed::page_ftl {

// A digest of each mapped page of the disk, and their sketch.
class Inventory {
 public:
  // Of the disk's pages before `end`, when they are at `places`.
  Inventory(const Geometry& geometry, LogicalPage end, const IdTable<LogicalPage, PageId>& places,
            const Scan& scan);

  [[nodiscard]] const Sketch& sketch() const { return sketch_; }
  // Nothing for a page that is unmapped.
  [[nodiscard]] std::optional<Digest> DigestOf(LogicalPage page) const {
    if (page >= digests_.limit() || digests_[page] == kNone) return std::nullopt;
    return digests_[page];
  }

  void Prefetch(LogicalPage page) const { __builtin_prefetch(&digests_[page]); }

  // Returns whether that is a change.
  bool Set(LogicalPage page, std::optional<Digest> digest) {
    const Digest old = std::exchange(digests_[page], digest.value_or(kNone));
    if (old == digests_[page]) return false;
    if (old != kNone) sketch_.Toggle({page, old});
    if (digest) sketch_.Toggle({page, *digest});
    return true;
  }

  // The entries that are in only one of this and `other`. Nothing if there are too many.
  [[nodiscard]] std::optional<std::vector<Sketch::Entry>> Differences(const Sketch& other) const;

 private:
  static constexpr Digest kNone{0xFFFFFFFF};

  Sketch sketch_;
  IdTable<LogicalPage, Digest> digests_;
};

// Nothing if the page is unmapped, and zero if it is lost.
inline std::optional<Digest> DigestAt(const Scan& scan, PageId place) {
  if (place == kUnmapped) return std::nullopt;
  return place == kLost ? Digest{} : scan.stamps[place].digest;
}

}  // namespace nandbed::page_ftl
