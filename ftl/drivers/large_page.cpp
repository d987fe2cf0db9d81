#include <optional>

#include "core/ecc/bch.h"
#include "ftl/drivers/drivers.h"
#include "ftl/drivers/raw_driver.h"

namespace nandbed {
namespace {

constexpr std::uint32_t kMarkBytes = 2;

// The spare is laid out as Linux's software BCH lays it out: two bytes for the bad-block mark, the
// tag, then each sector's parity. A chip with ECC on the die needs no parity there.
class LargePageDriver final : public RawDriver {
 public:
  LargePageDriver(NandBus& bus, const Profile& profile, bool report_failures)
      : RawDriver(bus, profile),
        parity_offset_(geometry_.spare_bytes),
        report_failures_(report_failures && profile.Has(Group::kOnfi)) {
    if (!profile.hides_parity()) {
      bch_.emplace(profile.reliability.ecc_bits, kSectorBytes);
      parity_offset_ -= bch_->parity_bytes() * geometry_.sectors_per_page();
      expected_parity_.resize(parity().size());
    } else if (report_failures_) {
      bus_.Command(raw::kSetFeature);
      bus_.Address(std::array{raw::kArrayModeFeature});
      bus_.Write(std::array<std::uint8_t, 4>{raw::kModeEcc | raw::kModeReportFailures});
      bus_.Wait();
    }
  }

  [[nodiscard]] std::uint32_t tag_bytes() const override { return parity_offset_ - kMarkBytes; }

  [[nodiscard]] ReadResult Read(PageId page, MutableBytes data, MutableBytes tag) override {
    ReadRaw(page, 0, data);
    bus_.Read(MutableBytes(spare_).first(bch_ ? spare_.size() : kMarkBytes + tag.size()));
    Copy(Bytes(spare_).subspan(kMarkBytes, tag.size()), tag);
    return bch_ ? Correct(data) : AskTheDie();
  }

  [[nodiscard]] CopyResult CopyPage(PageId from, PageId to, Bytes tag, ReadResult& read) override {
    if (!profile_.Has(Group::kCopyBack) || PlaneOf(from) != PlaneOf(to))
      return Nand::CopyPage(from, to, tag, read);
    Load(from, 0, raw::kReadForCopyBack);
    // Without an ECC on the die, only the host can keep errors from being copied.
    ByteBuffer data(bch_ ? geometry_.page_bytes : 0);
    if (bch_) {
      bus_.Read(data);
      bus_.Read(spare_);
    }
    read = bch_ ? Correct(data) : AskTheDie();
    if (!read.readable) return CopyResult::kUnreadable;
    bus_.Command(raw::kRandomInput);
    if (read.corrected_bits != 0) {
      Copy(tag, MutableBytes(spare_).subspan(kMarkBytes));
      Copy(std::array<std::uint8_t, kMarkBytes>{0xFF, 0xFF}, spare_);
      if (bch_) bch_->Encode(data, parity());
      Address(to, 0, raw::kColumnCycles);
      bus_.Write(data);
      bus_.Write(spare_);
    } else {  // a flipped bit must not become a bad-block mark
      Address(to, geometry_.page_bytes, raw::kColumnCycles);
      bus_.Write(std::array<std::uint8_t, kMarkBytes>{0xFF, 0xFF});
      bus_.Write(tag);
    }
    return Confirm(raw::kProgramConfirm) ? CopyResult::kDone : CopyResult::kFailed;
  }

  void ReadTag(PageId page, MutableBytes tag) override {
    ReadRaw(page, geometry_.page_bytes + kMarkBytes, tag);
  }

  void ReadRaw(PageId page, std::uint32_t column, MutableBytes bytes) override {
    Load(page, column, raw::kReadConfirm);
    bus_.Read(bytes);
  }

  [[nodiscard]] bool Program(PageId page, Bytes data, Bytes tag) override {
    assert(data.size() == geometry_.page_bytes && tag.size() <= tag_bytes());
    std::ranges::fill(spare_, 0xFF);
    Copy(tag, MutableBytes(spare_).subspan(kMarkBytes));
    if (bch_) bch_->Encode(data, parity());
    return Send(page, data, spare_);
  }

  [[nodiscard]] bool ProgramRaw(PageId page, Bytes bytes) override { return Send(page, bytes, {}); }

 private:
  [[nodiscard]] std::uint32_t PlaneOf(PageId page) const {
    return geometry_.BlockOf(page).value % profile_.planes;
  }

  void Load(PageId page, std::uint32_t column, std::uint8_t confirm) {
    bus_.Command(raw::kRead);
    Address(page, column, raw::kColumnCycles);
    bus_.Command(confirm);
    bus_.Wait();
  }

  [[nodiscard]] ReadResult AskTheDie() {
    const bool flagged = (Status() & raw::kStatusEcc) != 0;
    return {.readable = !(flagged && report_failures_), .fading = flagged && !report_failures_};
  }

  [[nodiscard]] bool Send(PageId page, Bytes first, Bytes second) {
    bus_.Command(raw::kProgram);
    Address(page, 0, raw::kColumnCycles);
    bus_.Write(first);
    bus_.Write(second);
    return Confirm(raw::kProgramConfirm);
  }

  [[nodiscard]] ReadResult Correct(MutableBytes data) {
    bch_->Encode(data, expected_parity_);
    if (std::ranges::equal(expected_parity_, parity())) return {};
    const std::uint32_t nearly_all = std::max(profile_.reliability.ecc_bits - 1, 1U);
    ReadResult result;
    for (SectorId sector; sector.value < geometry_.sectors_per_page(); ++sector) {
      const auto bits = bch_->Correct(SectorOf(data, sector), ParityOf(sector));
      result.readable &= bits.has_value();
      result.corrected_bits += bits.value_or(0);
      result.fading |= bits >= nearly_all;
    }
    return result;
  }

  [[nodiscard]] MutableBytes parity() { return MutableBytes(spare_).subspan(parity_offset_); }
  [[nodiscard]] MutableBytes ParityOf(SectorId sector) {
    const std::uint32_t size = bch_->parity_bytes();
    return parity().subspan(sector.value * size, size);
  }

  std::optional<Bch> bch_;
  std::uint32_t parity_offset_;
  ByteBuffer expected_parity_;
  bool report_failures_;
};

}  // namespace

std::unique_ptr<Nand> DriveLargePage(NandBus& bus, const DriverOptions& options) {
  return std::make_unique<LargePageDriver>(bus, options.profile, options.report_failures);
}

}  // namespace nandbed
