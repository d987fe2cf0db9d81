#pragma once

#include <optional>
#include <vector>

#include "core/cells/array.h"
#include "core/cells/hidden_ecc.h"

namespace nandbed {

// Reaches the cells from outside the chip, as the factory or a bench programmer would. It takes no
// emulated time and counts no operation. A *raw page* is the data followed by the spare. Hidden
// parity is applied when one is read, and made anew when one is written.
class Programmer {
 public:
  explicit Programmer(Array& array);

  // Valid until the next call.
  [[nodiscard]] Bytes Read(PageId page);
  // Whether hidden parity could not mend that page.
  [[nodiscard]] bool read_failed() const { return read_failed_; }
  void Write(PageId page, Bytes raw_page);
  // The same, and the page then counts as programmed. One that is and stays erased does not.
  void Load(PageId page, Bytes raw_page);

  // Whether the spare carries a bad-block mark.
  [[nodiscard]] bool IsMarked(BlockId block);

  // Gives a blank chip its factory bad blocks, placed and marked by the image's seed. Without a
  // `count`, the seed also draws how many, within the datasheet's limit. Throws InputError if
  // `count` cannot be placed.
  void AddFactoryBadBlocks(std::optional<std::uint32_t> count);

  // Applies or arms all of the faults or, throwing InputError, none.
  void Inject(const std::vector<Fault>& faults);

  // Throws InputError, changing nothing, if that would pass the counters' limits.
  void Age(std::uint32_t cycles, Duration time);

 private:
  void MarkAtFactory(BlockId block, Random random);
  void MakeBad(BlockId block);

  Array& array_;
  const Profile& profile_;
  std::optional<HiddenEcc> ecc_;
  ByteBuffer cells_;
  bool read_failed_ = false;
};

}  // namespace nandbed
