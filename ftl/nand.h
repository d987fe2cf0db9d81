#pragma once

#include <cstdint>
#include <memory>
#include <utility>

#include "config/profile.h"
#include "config/types.h"

namespace nandbed {

// Which bytes may be taken for a bad-block mark.
enum class MarkScan {
  kAsShipped,  // all that the datasheet names; only sound before data has been written
  kSpareOnly,
  kOwnMarks,  // as kSpareOnly, but in a pair of planes only where MarkBad writes
};

// Some errors are in the reading and not in the cells, so an FTL tries this often.
inline constexpr int kReadAttempts = 3;

// A page that a power cut has left weak gives way within this many reads.
inline constexpr int kProvingReads = 16;

struct ReadResult {
  // False if the ECC gave up. True is no proof: past its strength an ECC can be fooled, and one on
  // the die may not tell.
  bool readable = true;
  bool fading = false;  // so near the ECC's strength that the page should be written anew
  std::uint32_t corrected_bits = 0;
};

enum class CopyResult { kDone, kUnreadable, kFailed };

// A chip as an FTL sees it, through its family's driver: pages under ECC, each with a *tag*, the
// spare bytes that neither the ECC nor the bad-block mark needs. Calls return when the chip is
// ready again. Not thread-safe.
class Nand {
 public:
  virtual ~Nand() = default;

  // What the datasheet tells any designer. It holds nothing about this particular chip.
  [[nodiscard]] virtual const Profile& profile() const = 0;

  // A driver may show a block of each plane as one block, with pages of twice the size. profile()
  // then has those sizes, and this has the chip's own.
  [[nodiscard]] virtual const Profile& part() const { return profile(); }
  [[nodiscard]] std::uint32_t planes() const {
    return profile().geometry.page_bytes / part().geometry.page_bytes;
  }
  // The chip's own page that holds a plane's share of `page`.
  [[nodiscard]] PageId PageIn(std::uint32_t plane, PageId page) const;

  // The tag may come back with bit errors: its user protects it.
  [[nodiscard]] virtual std::uint32_t tag_bytes() const = 0;

  // One chip read. `tag` may be shorter than tag_bytes(), here and below.
  [[nodiscard]] virtual ReadResult Read(PageId page, MutableBytes data, MutableBytes tag) = 0;
  virtual void ReadTag(PageId page, MutableBytes tag) = 0;

  // Whether the chip can fetch a page while the one before it is on the bus.
  [[nodiscard]] virtual bool reads_ahead() const { return false; }
  // The next Read or ReadTag will be followed by the same call for the page after it. If another
  // comes instead, that costs only a read.
  void ReadAhead() { ahead_ = reads_ahead(); }
  // Leaves the chip idle, as any call but the expected one does.
  virtual void StopReadingAhead() {}

  // These return false if the chip reports a failure. The caller programs each page once between
  // erases, in ascending order. A power cut during either leaves the cells in any state between.
  [[nodiscard]] virtual bool Program(PageId page, Bytes data, Bytes tag) = 0;
  [[nodiscard]] virtual bool Erase(BlockId block) = 0;

  // A Read, whose result is left in `read`, and then a Program of the same with `tag` over the
  // start of its tag. Where it can, the data stays in the chip.
  [[nodiscard]] virtual CopyResult CopyPage(PageId from, PageId to, Bytes tag, ReadResult& read);

  [[nodiscard]] virtual bool IsMarkedBad(BlockId block, MarkScan scan);

  // Erases the block and marks it, as far as it still obeys.
  void MarkBad(BlockId block);
  // The same for a block whose erase has just failed.
  virtual void MarkErasedBlockBad(BlockId block);

  // The data and spare, from `column` on, with no ECC but what the chip cannot switch off.
  virtual void ReadRaw(PageId page, std::uint32_t column, MutableBytes bytes) = 0;
  // A whole page with its spare.
  [[nodiscard]] virtual bool ProgramRaw(PageId page, Bytes bytes) = 0;

 protected:
  // Whether to fetch the page after this one. No chip reads ahead into another block.
  [[nodiscard]] bool TakeAhead(PageId page) {
    return std::exchange(ahead_, false) && profile().geometry.IndexInBlock(page + 1) != 0;
  }

 private:
  bool ahead_ = false;
};

}  // namespace nandbed
