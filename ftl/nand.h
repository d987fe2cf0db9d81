#pragma once

#include <cstdint>
#include <optional>

#include "config/profile.h"
#include "config/types.h"

namespace nandbed {

// Which bytes may be taken for a bad-block mark.
enum class MarkScan {
  kAsShipped,  // all that the datasheet names; only sound before data has been written
  kSpareOnly,
};

// A chip as an FTL sees it, through its family's driver: pages under ECC, each with a *tag*, the
// spare bytes that neither the ECC nor the bad-block mark needs. Calls return when the chip is
// ready again. Not thread-safe.
class Nand {
 public:
  virtual ~Nand() = default;

  // What the datasheet tells any designer. It holds nothing about this particular chip.
  [[nodiscard]] virtual const Profile& profile() const = 0;

  // The tag may come back with bit errors: its user protects it.
  [[nodiscard]] virtual std::uint32_t tag_bytes() const = 0;

  // One chip read. Returns the bits corrected in `data`, or nothing if the ECC gave up. `tag` may
  // be shorter than tag_bytes(), here and below.
  [[nodiscard]] virtual std::optional<std::uint32_t> Read(PageId page, MutableBytes data,
                                                          MutableBytes tag) = 0;
  virtual void ReadTag(PageId page, MutableBytes tag) = 0;

  // These return false if the chip reports a failure. The caller programs each page once between
  // erases, in ascending order. A power cut during either leaves the cells in any state between.
  [[nodiscard]] virtual bool Program(PageId page, Bytes data, Bytes tag) = 0;
  [[nodiscard]] virtual bool Erase(BlockId block) = 0;

  [[nodiscard]] virtual bool IsMarkedBad(BlockId block, MarkScan scan) = 0;
};

}  // namespace nandbed
