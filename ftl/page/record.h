#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "config/geometry.h"
#include "core/ecc/bch.h"

namespace nandbed::page_ftl {

// What the FTL maps: the seal, then its own tables, then the disk's pages. See Layout.
using LogicalPage = Id<struct LogicalPageTag>;

// It proves that the program before it ran to its end, and says what the disk then held.
inline constexpr LogicalPage kSeal{0};

// Orders all programs in the chip's life, from 1. It never wraps.
using Sequence = std::uint64_t;

// Of a page's data, and so the same for each copy. Every record's checksum has this many bits.
enum class Digest : std::uint32_t {};
inline constexpr std::uint32_t kDigestBits = 22;
inline constexpr std::uint32_t kDigestMask = (1U << kDigestBits) - 1;

// What each page says about itself, in its tag.
struct Record {
  LogicalPage page;
  // What the program just before this one held, or kSeal. If that page's own record is destroyed,
  // this turns a silent return to older data into a read error.
  LogicalPage previous = kSeal;
  Sequence sequence = 0;
  std::uint32_t checksum = 0;
};

// Packs records into tags, in the fuller of two forms that fits
// (docs/internals/page-ftl-format.md).
//
// A *guarded* record has BCH parity of its own, and can be trusted by itself. A *compact* one fits
// nine bytes: it has no `previous`, and only its checksum, and so the page's data, vouches for it.
class RecordCodec {
 public:
  using Tag = std::array<std::uint8_t, 32>;  // of which the first tag_bytes() count

  enum class Kind { kRecord, kBlank, kGarbage };
  struct Decoded {
    Kind kind = Kind::kGarbage;
    Record record;
    std::uint32_t corrected_bits = 0;
  };

  // Throws InputError if no form fits `room` bytes.
  RecordCodec(const Geometry& geometry, std::uint32_t room);

  [[nodiscard]] bool guarded() const { return guard_.has_value(); }
  [[nodiscard]] std::uint32_t tag_bytes() const { return tag_bytes_; }
  [[nodiscard]] std::uint32_t checksum_mask() const { return ~0U >> (32 - checksum_bits_); }

  // The sequence for `page` after `last` went to `last_page`, or nothing once they are used up.
  [[nodiscard]] std::optional<Sequence> Next(Sequence last, PageId last_page, PageId page) const {
    const Sequence next = guarded() ? last + 1 : NextCompact(last, last_page, page);
    if (next >> (implied_sequence_bits_ + sequence_bits_) != 0) return std::nullopt;
    return next;
  }

  [[nodiscard]] Tag Encode(const Record& record) const;
  [[nodiscard]] Decoded Decode(const Tag& tag, PageId page) const;

 private:
  [[nodiscard]] Sequence NextCompact(Sequence last, PageId last_page, PageId page) const;

  Geometry geometry_;
  std::uint32_t page_bits_;
  std::uint32_t previous_bits_ = 0;
  std::uint32_t sequence_bits_ = 0;
  std::uint32_t implied_sequence_bits_ = 0;  // the low ones, if the page's place gives them
  std::uint32_t checksum_bits_ = 0;
  std::uint32_t field_bytes_ = 0;
  std::uint32_t tag_bytes_ = 0;
  std::optional<Bch> guard_;
};

}  // namespace nandbed::page_ftl
