#include "ftl/page/ledger.h"

#include <cstring>

namespace nandbed::page_ftl {
namespace {

Inventory TakeInventory(const Geometry& geometry, const Layout& layout, Recovered& state) {
  if (state.audit.inventory) return std::move(*state.audit.inventory);
  return {geometry, layout.EndOfDisk(state.settings.disk_bytes), state.scan.places, state.scan};
}

}  // namespace

Ledger::Ledger(const Geometry& geometry, const Layout& layout, Recovered& state)
    : first_disk_page_(layout.first_disk_page()),
      inventory_(TakeInventory(geometry, layout, state)),
      unattributed_pages_(state.audit.unattributed_pages),
      seal_(geometry.page_bytes, 0xFF) {
  const LogicalPage end = layout.EndOfDisk(state.settings.disk_bytes);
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

Bytes Ledger::DraftSeal(std::array<PageId, 2> open, std::uint32_t unrecorded_losses) {
  const SealHeader header{.unattributed_pages = unattributed_pages_,
                          .open = open,
                          .unrecorded_losses = unrecorded_losses};
  std::memcpy(seal_.data(), &header, sizeof header);
  Copy(inventory_.sketch().bytes(), MutableBytes(seal_).subspan(sizeof header));
  return seal_;
}

}  // namespace nandbed::page_ftl
