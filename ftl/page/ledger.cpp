#include "ftl/page/ledger.h"

#include <cstring>

namespace nandbed::page_ftl {

Ledger::Ledger(const Geometry& geometry, const Layout& layout, const Recovered& state)
    : first_disk_page_(layout.first_disk_page()),
      sketch_(SketchBytes(geometry)),
      digests_(geometry.pages(), kNone),
      unattributed_pages_(state.audit.unattributed_pages),
      seal_(geometry.page_bytes, 0xFF) {
  const LogicalPage end = layout.EndOfDisk(state.settings.disk_bytes);
  for (LogicalPage page = first_disk_page_; page < end; ++page) {
    const PageId place = state.scan.places[page];
    if (place != kUnmapped) Note(page, place == kLost ? Digest{} : state.scan.stamps[place].digest);
  }
  changed_ = state.audit.changed || unattributed_pages_ != state.audit.unattributed_at_seal;
  if (unattributed_pages_ != 0) suspects_ = end.value - first_disk_page_.value;
  suspect_.assign(suspects_, true);
}

void Ledger::NoteReplaced(LogicalPage page) {
  if (suspects_ == 0 || !suspect_[page.value - first_disk_page_.value]) return;
  suspect_[page.value - first_disk_page_.value] = false;
  if (--suspects_ != 0) return;
  unattributed_pages_ = 0;
  changed_ = true;
}

Bytes Ledger::DraftSeal(std::array<PageId, 2> open) {
  const SealHeader header{.unattributed_pages = unattributed_pages_, .open = open};
  std::memcpy(seal_.data(), &header, sizeof header);
  Copy(sketch_.bytes(), MutableBytes(seal_).subspan(sizeof header));
  return seal_;
}

}  // namespace nandbed::page_ftl
