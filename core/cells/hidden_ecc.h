#pragma once

#include "config/profile.h"
#include "core/ecc/bch.h"

namespace nandbed {

// A large-page part's on-die ECC: a BCH code over each sector and its share of the spare, with the
// parity in cells past the spare that no host can reach.
class HiddenEcc {
 public:
  struct Result {
    std::uint32_t corrected_bits = 0;
    std::uint32_t most_in_a_sector = 0;
    bool uncorrectable = false;
  };

  explicit HiddenEcc(const Profile& profile);

  // Sets the parity in a whole page of cells.
  void Encode(MutableBytes cells);

  // If anything needs mending, copies `cells` to `mended`, mends that, and points `cells` at it.
  Result Correct(Bytes& cells, MutableBytes mended);

 private:
  void Gather(Bytes cells, SectorId sector);
  [[nodiscard]] std::size_t SpareAt(SectorId sector) const;
  [[nodiscard]] std::size_t ParityAt(SectorId sector) const;

  Geometry geometry_;
  std::uint32_t share_bytes_;
  ByteBuffer word_;  // the sector, its share, and FFh up to a size that the vector kernels take
  Bch bch_;
};

}  // namespace nandbed
