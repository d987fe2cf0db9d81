#pragma once

#include <cstdint>
#include <optional>

#include "core/ecc/counters.h"
#include "core/ecc/crc32.h"
#include "ftl/nand.h"
#include "ftl/page/record.h"
#include "ftl/pieces.h"

namespace nandbed::page_ftl {

// Physical pages with a record and a checksum. ECC alone will not do: past its strength it
// sometimes reports success with wrong data.
class PageStore {
 public:
  // What a page turned out to hold when the map was being rebuilt.
  struct Probed {
    RecordCodec::Kind kind = RecordCodec::Kind::kGarbage;
    Record record;
    bool doubtful = false;     // a compact record that the page's data does not bear out
    bool marginal = false;     // the record is near the limit of its guard
    bool unsteady = false;     // it is unreadable, and far from the same at each reading
    bool like_a_seal = false;  // by what is left of it, if it is doubtful
  };

  PageStore(Nand& nand, EccCounters& counters);

  [[nodiscard]] Nand& nand() const { return nand_; }
  [[nodiscard]] const Geometry& geometry() const { return geometry_; }
  [[nodiscard]] const RecordCodec& codec() const { return codec_; }
  [[nodiscard]] SectorSet all_sectors() const {
    return Sectors(SectorId(0), SectorId(geometry_.sectors_per_page()));
  }

  // Stores the record, after giving it its checksum. The `lost` sectors will read as lost again.
  [[nodiscard]] bool Program(PageId page, Record& record, Bytes data, SectorSet lost);

  [[nodiscard]] Digest DigestIn(const Record& record) const {
    return Digest{Checksum(record, record.checksum) & kDigestMask};
  }

  // Returns the sectors whose bytes in `data` mean nothing: those programmed as lost, or all of
  // them if the page is not a sound copy of `expected`.
  [[nodiscard]] SectorSet Read(PageId page, LogicalPage expected, MutableBytes data);
  // Whether the page of the last Read should be written anew before it fails.
  [[nodiscard]] bool last_read_fading() const { return fading_; }

  // As Read, but nothing for a page that is not sound, and a torn page is no ECC failure.
  [[nodiscard]] std::optional<SectorSet> ReadIfSound(PageId page, LogicalPage expected,
                                                     MutableBytes data);

  [[nodiscard]] Probed Probe(PageId page);
  // Reads it for nothing but the stress.
  void Disturb(PageId page) { nand_.ReadTag(page, tag()); }

 private:
  // No optional: copying a value just built, in and out of one, stalls the processor on each page.
  struct Verified {
    RecordCodec::Decoded tag;
    bool sound = false;  // or else the rest means nothing
    SectorSet lost = kNoSectors;
  };

  [[nodiscard]] Verified ReadVerified(PageId page, MutableBytes data);
  [[nodiscard]] Verified ReadOnce(PageId page, MutableBytes data);
  [[nodiscard]] Verified Match(PageId page, const RecordCodec::Tag& tag, Bytes data,
                               std::uint32_t crc) const;
  [[nodiscard]] std::uint32_t Checksum(const Record& record, std::uint32_t crc) const;
  [[nodiscard]] bool DiffersWidely(const RecordCodec::Tag& other) const;
  [[nodiscard]] SectorSet FindFillers(Bytes data) const;
  [[nodiscard]] MutableBytes tag() { return MutableBytes(tag_).first(codec_.tag_bytes()); }

  Nand& nand_;
  EccCounters& counters_;
  Geometry geometry_;
  RecordCodec codec_;
  Crc32 crc_;
  RecordCodec::Tag tag_{};
  ByteBuffer scratch_;
  bool fading_ = false;
};

}  // namespace nandbed::page_ftl
