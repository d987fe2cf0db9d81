#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "config/ftl_kind.h"
#include "config/types.h"

namespace nandbed {

// clang-format off
enum class [[nodiscard]] IoStatus {
  kOk,
  kUnreadable,  // the flash no longer holds some of these bytes
  kReadOnly,
  kOutOfRange,
  kPowerOff,
  kHostFailure,  // the image could not be written to the host's disk
  kFtlFailure,   // a plug-in's
};
// clang-format on

// Bytes of the disk.
struct Range {
  std::uint64_t offset = 0;
  std::uint64_t length = 0;

  [[nodiscard]] std::uint64_t end() const { return offset + length; }
};

// A stretch of the disk that is all stored, or all holes that read as zeros.
struct Extent {
  std::uint64_t length = 0;
  bool stored = false;
};

// Where a byte of the disk is kept.
struct Location {
  enum class Kind { kUnknown, kUnmapped, kInMemory, kLost, kOnFlash };

  Kind kind = Kind::kUnknown;
  PageId page;  // if it is on flash
  // In the other plane, if the two are written and checked as one.
  std::optional<PageId> twin;

  friend bool operator==(const Location&, const Location&) = default;
};

// What an estimate of a disk's life needs to know of its FTL.
struct WearOutlook {
  // Blocks among which wear is levelled.
  struct Pool {
    BlockId first;
    BlockId end;
    std::uint32_t needed = 0;  // good ones, or the disk turns read-only
    double filled = 0;         // by live data, if collection costs more as the others fail
  };

  std::vector<Pool> pools;
  // Those of this run that levelling has made only because wear is being accelerated.
  double surplus_erases = 0;
};

struct MountOptions {
  // If set, mounting also repairs what a power cut left in doubt. If not, nothing is ever
  // programmed or erased.
  bool writable = true;
  // What one erase counts as, when wear is being accelerated.
  std::uint32_t cycles_per_erase = 1;
  MergeCounters* merges = nullptr;  // where to count them, if anywhere
};

// A disk on a chip. Requests take any offset and length within the disk. Not thread-safe.
//
// A power cut loses nothing that was written or trimmed before the last Flush. Any other sector
// holds its old or its new contents. A read gives the right bytes or kUnreadable.
class Ftl {
 public:
  virtual ~Ftl() = default;

  [[nodiscard]] virtual std::uint64_t disk_bytes() const = 0;

  // Why writes are refused; empty while they are not.
  [[nodiscard]] virtual std::string_view read_only_reason() const = 0;

  // Written pages that cannot be read, and of which nothing tells whose they were. While there are
  // any, some sector may read as older contents.
  [[nodiscard]] virtual std::uint64_t unattributed_pages() const { return 0; }

  // What the FTL said of the last kFtlFailure.
  [[nodiscard]] virtual std::string_view failure() const { return {}; }

  // If not, Trim can only write zeros, and the disk offers no discard.
  [[nodiscard]] virtual bool takes_trims() const { return true; }

  virtual IoStatus Read(std::uint64_t offset, MutableBytes data) = 0;
  virtual IoStatus Write(std::uint64_t offset, Bytes data) = 0;

  // Afterwards the range reads as zeros.
  virtual IoStatus Trim(Range range) = 0;
  virtual IoStatus Flush() = 0;

  // Flushes, and saves what is worth keeping but not worth a write at every flush.
  virtual IoStatus Close() = 0;

  // The extent at the start of `range`, which is not empty, cut off at its end.
  [[nodiscard]] virtual Extent ExtentAt(Range range) const = 0;

  // With no pool if it cannot tell.
  [[nodiscard]] virtual WearOutlook Outlook() const { return {}; }

  // Reads no flash.
  [[nodiscard]] virtual Location Locate(std::uint64_t /*offset*/) const { return {}; }

  // Reads everything that the disk holds, and describes each problem in a line.
  [[nodiscard]] virtual std::vector<std::string> Check() = 0;
};

}  // namespace nandbed
