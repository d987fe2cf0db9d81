#include "core/cells/hidden_ecc.h"

namespace nandbed {

HiddenEcc::HiddenEcc(const Profile& profile)
    : geometry_(profile.geometry),
      share_bytes_(geometry_.spare_bytes / geometry_.sectors_per_page()),
      word_(DivideUp(kSectorBytes + share_bytes_, 64U) * 64, 0xFF),
      bch_(profile.reliability.ecc_bits, static_cast<std::uint32_t>(word_.size())) {}

void HiddenEcc::Encode(MutableBytes cells) {
  for (SectorId sector; sector.value < geometry_.sectors_per_page(); ++sector) {
    Gather(cells, sector);
    bch_.Encode(word_, cells.subspan(ParityAt(sector), bch_.parity_bytes()));
  }
}

HiddenEcc::Result HiddenEcc::Correct(Bytes& cells, MutableBytes mended) {
  Result result;
  const MutableBytes padding = MutableBytes(word_).subspan(kSectorBytes + share_bytes_);
  for (SectorId sector; sector.value < geometry_.sectors_per_page(); ++sector) {
    Gather(cells, sector);
    const auto bits = bch_.Correct(word_, cells.subspan(ParityAt(sector), bch_.parity_bytes()));
    if (bits == 0U) continue;
    if (!bits || !IsErased(padding)) {
      result.uncorrectable = true;
      std::ranges::fill(padding, 0xFF);
      continue;
    }
    result.corrected_bits += *bits;
    result.most_in_a_sector = std::max(result.most_in_a_sector, *bits);
    if (cells.data() != mended.data()) Copy(cells, mended);
    cells = mended;
    Copy(Bytes(word_).first(kSectorBytes), SectorOf(mended, sector));
    Copy(Bytes(word_).subspan(kSectorBytes, share_bytes_), mended.subspan(SpareAt(sector)));
  }
  return result;
}

void HiddenEcc::Gather(Bytes cells, SectorId sector) {
  Copy(SectorOf(cells, sector), word_);
  Copy(cells.subspan(SpareAt(sector), share_bytes_), MutableBytes(word_).subspan(kSectorBytes));
}

std::size_t HiddenEcc::SpareAt(SectorId sector) const {
  return geometry_.page_bytes + sector.value * share_bytes_;
}

std::size_t HiddenEcc::ParityAt(SectorId sector) const {
  return geometry_.raw_page_bytes() + sector.value * bch_.parity_bytes();
}

}  // namespace nandbed
