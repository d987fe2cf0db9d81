#pragma once

#include "ftl/page/recovery.h"
#include "ftl/page/seal_format.h"

namespace nandbed::page_ftl {

// What the next seal will say, kept up to date as the map changes.
class Ledger {
 public:
  // Takes the inventory out of `state`.
  Ledger(const Geometry& geometry, const Layout& layout, Recovered& state);

  // Whether the disk differs from what the last seal says.
  [[nodiscard]] bool changed() const { return changed_; }
  [[nodiscard]] std::uint64_t unattributed_pages() const { return unattributed_pages_; }

  // Hides the cache miss of a later Note() behind the program.
  void Expect(LogicalPage page) const { inventory_.Prefetch(page); }

  // Nothing for a page that is unmapped.
  void Note(LogicalPage page, std::optional<Digest> digest) {
    if (page >= first_disk_page_ && inventory_.Set(page, digest)) changed_ = true;
  }

  // The host has written or trimmed all of a page. Once it has done so with each, none can be
  // showing older contents.
  void NoteReplaced(LogicalPage page);

  [[nodiscard]] Bytes DraftSeal(std::array<PageId, 2> open, std::uint32_t unrecorded_losses);
  void NoteSealed() { changed_ = false; }

 private:
  LogicalPage first_disk_page_;
  Inventory inventory_;
  bool changed_ = false;
  std::uint64_t unattributed_pages_;
  std::vector<bool> suspect_;  // by disk page, while any is unattributed
  std::size_t suspects_ = 0;
  ByteBuffer seal_;
};

}  // namespace nandbed::page_ftl
