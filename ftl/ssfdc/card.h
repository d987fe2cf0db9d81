#pragma once

#include <array>
#include <optional>

#include "core/ecc/counters.h"
#include "ftl/nand.h"
#include "ftl/pieces.h"

namespace nandbed::ssfdc {

// So that one dead page does not take a notice away.
inline constexpr std::uint32_t kNoticePages = 2;

// A logical block's number within its zone.
using Address = Id<struct AddressTag>;

// A logical block in memory.
struct Contents {
  ByteBuffer data;
  SectorSet lost = kNoSectors;
};

// The card's physical format: zones, the CIS, and what each page's spare says.
class Card {
 public:
  // What a block's spares say about it.
  struct Claim {
    std::optional<Address> address;
    bool whole = false;  // written to its last page
    bool blank = true;
    std::uint32_t dead_pages = 0;  // which read at random
  };

  // A block as read. Sectors that are `unsure` needed the ECC, which cannot tell one wrong bit
  // from three, or have a wrong bit in their tag.
  struct Reading {
    [[nodiscard]] bool whole() const { return (written & last()) != kNoSectors; }
    // No longer than one, and with nothing sound in it, as after a torn erase.
    [[nodiscard]] bool like_a_notice() const {
      return written < 1U << kNoticePages && (written & ~contents.lost & ~unsure) == kNoSectors;
    }
    [[nodiscard]] SectorId end() const { return Piece::SectorAt(contents.data.size()); }
    [[nodiscard]] SectorSet last() const { return Sectors(SectorId(end().value - 1), end()); }
    [[nodiscard]] Bytes data(SectorId sector) const {
      return SectorOf(Bytes(contents.data), sector);
    }
    void GiveUp(SectorSet sectors) {
      unreadable |= sectors;
      contents.lost |= sectors;
      unsure &= ~sectors;
    }

    Contents contents;
    SectorSet written = kNoSectors;
    SectorSet unreadable = kNoSectors;
    SectorSet dead = kNoSectors;  // those of them that read at random, which no cut explains
    SectorSet unsure = kNoSectors;
    bool notice = false;  // see WriteNotice
    bool marked = false;  // as bad
  };

  // Throws InputError if the chip's geometry is not SmartMedia's.
  Card(Nand& nand, EccCounters& counters);

  [[nodiscard]] Nand& nand() const { return nand_; }
  [[nodiscard]] std::uint32_t block_sectors() const { return geometry_.pages_per_block; }
  [[nodiscard]] std::size_t block_bytes() const { return geometry_.block_bytes(); }
  [[nodiscard]] SectorSet all_sectors() const { return Sectors({}, SectorId(block_sectors())); }
  [[nodiscard]] Contents Zeros() const { return {ByteBuffer(block_bytes())}; }
  [[nodiscard]] std::uint32_t zones() const { return zones_; }
  [[nodiscard]] std::uint32_t zone_blocks() const { return zone_blocks_; }
  [[nodiscard]] std::uint32_t zone_addresses() const { return zone_addresses_; }

  [[nodiscard]] std::optional<BlockId> FindCis();
  [[nodiscard]] bool WriteCis(BlockId block);

  [[nodiscard]] Claim ReadClaim(BlockId block);
  [[nodiscard]] Reading Inspect(BlockId block);
  // Inspects it again, after more reads than a weak page stands. A sector that is no longer as
  // `found` counts as unreadable.
  [[nodiscard]] Reading Prove(BlockId block, const Contents& found);

  // Returns whether the sector could be read, and counts what the ECC did. Sets `fading` if it
  // had anything to do.
  [[nodiscard]] bool ReadSector(BlockId block, SectorId sector, MutableBytes data, bool& fading);

  // These return false if a program fails.
  [[nodiscard]] bool Write(BlockId block, Address address, const Contents& contents);
  // A block of one invalid page. To any reader it is a half-written copy. It tells our
  // recovery that the address was being mapped or unmapped, which no second copy would show.
  [[nodiscard]] bool WriteNotice(BlockId block, Address address);

 private:
  // Four reserved bytes, the data status, and the address field twice.
  using Tag = std::array<std::uint8_t, 9>;

  [[nodiscard]] std::array<std::optional<Address>, 2> AddressesIn(const Tag& tag) const;
  static void WeighTags(std::span<const Tag> tags, Reading& reading);
  [[nodiscard]] std::optional<BlockId> FindDeadCis();
  [[nodiscard]] Tag ReadTag(PageId page);
  [[nodiscard]] ReadResult ReadPage(PageId page, MutableBytes data, Tag& tag);

  Nand& nand_;
  EccCounters& counters_;
  Geometry geometry_;
  std::uint32_t zone_blocks_;
  std::uint32_t zones_;
  std::uint32_t zone_addresses_ = 0;
};

}  // namespace nandbed::ssfdc
