#pragma once

#include <set>

#include "core/cells/observer.h"
#include "core/image/image.h"
#include "lab/torture/model.h"

namespace nandbed::torture {

// Follows what is on each flash page, to know which data a fault or ageing has really destroyed.
// A page that a power cut has torn or weakened excuses nothing. It is a plain value.
class Damage {
 public:
  explicit Damage(const Image& image);

  // Right after the operation. Tells `model` of data that a read has found destroyed.
  void Follow(const FlashEvent& event, const Image& image, Model& model);
  // The chip has gone back to `earlier`, but may keep the bit errors that it has gathered since.
  void RollBack(Damage earlier);
  // The FTL has had its chance to replace the tables that it has lost.
  void NoteRecovery() { erased_dead_tables_ = 0; }
  void NoteFlip(PageId page) { ++pages_[page].flips; }
  [[nodiscard]] std::uint32_t flips(PageId page) const { return pages_[page].flips; }

  [[nodiscard]] bool any_bit_errors() const { return any_bit_errors_; }
  [[nodiscard]] std::uint32_t graves() const { return static_cast<std::uint32_t>(graves_.size()); }
  // The most pages that have been dead at one time, and the most that held no data of the disk.
  [[nodiscard]] std::size_t most_dead() const { return most_dead_; }
  [[nodiscard]] std::size_t most_dead_tables() const { return most_dead_tables_; }

 private:
  struct Page {
    bool sound = false;  // it was programmed whole
    bool torn = false;
    bool counted = false;  // as dead, with these contents
    std::uint32_t flips = 0;
    std::uint32_t decayed_bits = 0;
    Duration programmed{};
  };

  void NoteContents(PageId page, const Image& image);
  void NoteRead(PageId page, const Image& image, Model& model);
  [[nodiscard]] std::span<Digest> DigestsOf(PageId page);

  Geometry geometry_;
  IdTable<PageId, Page> pages_;
  std::vector<Digest> digests_;
  std::set<PageId> graves_;
  std::set<PageId> dead_;
  std::set<PageId> dead_tables_;
  bool any_bit_errors_ = false;  // in a page that was programmed whole
  std::size_t erased_dead_tables_ = 0;
  std::size_t most_dead_ = 0;
  std::size_t most_dead_tables_ = 0;
};

}  // namespace nandbed::torture
