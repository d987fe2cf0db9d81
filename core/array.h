#pragma once

#include <cstdint>

#include "core/image.h"
#include "core/violation.h"

namespace nandbed {

// How far an interrupted operation got.
struct Progress {
  Duration done;
  Duration total;
};

// The cells and their physics, shared by all chip families: a program only clears bits, and an
// erase sets a whole block. Also the clock and the record of violations. Not thread-safe.
//
// Stores are ordered so that killing the process leaves no worse than an interrupted operation.
class Array {
 public:
  explicit Array(Image& image);

  [[nodiscard]] const Profile& profile() const { return image_.profile(); }

  [[nodiscard]] Duration now() const { return counters_.flash.time; }
  void Advance(Duration time) { counters_.flash.time += time; }

  void Record(Violation violation) { ++counters_.violations[static_cast<std::size_t>(violation)]; }

  // The page with its spare, valid until the page is next programmed or erased.
  [[nodiscard]] Bytes Read(PageId page) {
    ++counters_.flash.page_reads;
    return Peek(page);
  }

  // The same for an observer outside the chip: nothing is counted.
  [[nodiscard]] Bytes Peek(PageId page) const {
    return image_.state(page).stored != 0 ? Bytes(image_.cells(page)) : Bytes(erased_page_);
  }

  // The host has moved the whole of `page`, and will most likely want the next. Fetching that from
  // memory then overlaps with the host's ECC work.
  void ExpectPageAfter(PageId page) const;

  // These return false, for the status register, on a bad block. `bits` is a page with its spare.
  [[nodiscard]] bool Program(PageId page, Bytes bits);
  [[nodiscard]] bool Erase(BlockId block);

  // Each bit that would have changed does so with the probability `progress`, drawn from the seed.
  void InterruptProgram(PageId page, Bytes bits, Progress progress);
  void InterruptErase(BlockId block, Progress progress);

  // Makes the block factory bad, with `mark` (a page with its spare) on `page`.
  void MarkAtFactory(PageId page, Bytes mark);

 private:
  // These count the operation, check its rules, and return whether the block is good.
  bool BeginProgram(PageId page);
  bool BeginErase(BlockId block);
  bool CheckHealth(BlockId block);

  void ClearBits(PageId page, Bytes bits);
  void ClearSomeBits(PageId page, Bytes bits, Progress progress);

  Image& image_;
  ImageCounters& counters_;
  Geometry geometry_;
  ByteBuffer erased_page_;
};

}  // namespace nandbed
