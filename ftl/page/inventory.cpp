#include "ftl/page/inventory.h"

#include "ftl/page/seal_format.h"

namespace nandbed::page_ftl {

Inventory::Inventory(const Geometry& geometry, LogicalPage end,
                     const IdTable<LogicalPage, PageId>& places, const Scan& scan)
    : sketch_(SketchBytes(geometry)), digests_(geometry.pages(), kNone) {
  for (LogicalPage page = Layout(geometry).first_disk_page(); page < end; ++page)
    Set(page, DigestAt(scan, places[page]));
}

std::optional<std::vector<Sketch::Entry>> Inventory::Differences(const Sketch& other) const {
  return other.Differences(sketch_, [&] {
    std::vector<Sketch::Entry> entries;
    for (LogicalPage page; page < digests_.limit(); ++page) {
      if (digests_[page] != kNone) entries.push_back({page, digests_[page]});
    }
    return entries;
  });
}

}  // namespace nandbed::page_ftl
