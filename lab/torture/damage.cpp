#include "lab/torture/damage.h"

namespace nandbed::torture {
namespace {

PageId TwinOf(PageId page, const Image& image) {
  const Geometry& geometry = image.geometry();
  return geometry.FirstPage(image.TwinOf(geometry.BlockOf(page))) + geometry.IndexInBlock(page);
}

bool IsGrave(const Image& image, PageId page) {
  const std::span faults(image.state().faults.data(), image.state().fault_count);
  return std::ranges::any_of(faults, [&](const Fault& fault) {
    return fault.kind == FaultKind::kGravePage && fault.place == page.value && fault.amount == 0;
  });
}

}  // namespace

Damage::Damage(const Image& image)
    : geometry_(image.geometry()),
      pages_(geometry_.pages(), {}),
      digests_(std::size_t{geometry_.pages()} * geometry_.sectors_per_page()) {
  for (PageId page; page < pages_.limit(); ++page) {
    if (image.state(page).stored != 0) NoteContents(page, image);
  }
}

void Damage::Follow(const FlashEvent& event, const Image& image, Model& model) {
  if (event.page >= pages_.limit()) return;  // the OTP area
  const bool whole = event.result == FlashEvent::Result::kOk;
  if (event.kind == FlashEvent::Kind::kRead) return NoteRead(event.page, image, model);
  if (event.kind == FlashEvent::Kind::kProgram) {
    pages_[event.page].torn |= !whole;
    pages_[event.page].programmed = event.time;
    return NoteContents(event.page, image);
  }
  const bool erased = whole || event.result == FlashEvent::Result::kFailed;
  for (PageId page = event.page; page < event.page + geometry_.pages_per_block; ++page) {
    pages_[page] = {.torn = !erased};
    erased_dead_tables_ += dead_tables_.erase(page);
    if (!graves_.contains(page) && !graves_.contains(TwinOf(page, image))) dead_.erase(page);
  }
}

void Damage::RollBack(Damage earlier) {
  for (PageId page; page < pages_.limit(); ++page) {
    if (pages_[page].programmed == earlier.pages_[page].programmed)
      earlier.pages_[page].decayed_bits = pages_[page].decayed_bits;
  }
  earlier.any_bit_errors_ = any_bit_errors_;
  earlier.most_dead_ = most_dead_;
  earlier.most_dead_tables_ = most_dead_tables_;
  *this = std::move(earlier);
}

void Damage::NoteContents(PageId page, const Image& image) {
  Page& state = pages_[page];
  state.sound = !state.torn;
  state.counted = false;
  if (!state.sound) return;
  SectorId sector;
  for (Digest& digest : DigestsOf(page)) {
    digest = DigestOf(SectorOf(Bytes(image.cells(page)), sector));
    ++sector;
  }
}

void Damage::NoteRead(PageId page, const Image& image, Model& model) {
  Page& state = pages_[page];
  if (state.counted) return;
  state.decayed_bits = std::max(state.decayed_bits, image.state(page).most_errors());
  const std::uint32_t errors = state.decayed_bits + state.flips;
  any_bit_errors_ |= state.sound && errors != 0;
  if (IsGrave(image, page)) {
    graves_.insert(page);
  } else if (!state.sound || errors <= image.profile().reliability.ecc_bits) {
    return;
  }
  state.counted = true;
  // Two planes' pages are one to the FTL, and the first stands for both.
  const PageId twin = TwinOf(page, image);
  const PageId first = std::min(page, twin);
  dead_.insert(first);
  std::vector<Digest> digests(DigestsOf(first).begin(), DigestsOf(first).end());
  if (twin != page) std::ranges::copy(DigestsOf(std::max(page, twin)), std::back_inserter(digests));
  if (state.sound && !model.Destroy(digests)) dead_tables_.insert(first);
  most_dead_ = std::max(most_dead_, dead_.size());
  most_dead_tables_ = std::max(most_dead_tables_, dead_tables_.size() + erased_dead_tables_);
}

std::span<Digest> Damage::DigestsOf(PageId page) {
  const std::size_t count = geometry_.sectors_per_page();
  return std::span(digests_).subspan(page.value * count, count);
}

}  // namespace nandbed::torture
