#include "ftl/drivers/large_page.h"

#include "ftl/drivers/drivers.h"

namespace nandbed {

LargePageDriver::LargePageDriver(NandBus& bus, const Profile& profile, bool report_failures)
    : RawDriver(bus, profile),
      cache_(bus),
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

ReadResult LargePageDriver::Read(PageId page, MutableBytes data, MutableBytes tag) {
  cache_.Fetch(page, TakeAhead(page), [&] { Load(page, 0, raw::kReadConfirm); });
  return Receive(data, tag);
}

void LargePageDriver::ReadTag(PageId page, MutableBytes tag) {
  const std::uint32_t column = geometry_.page_bytes + kMarkBytes;
  if (cache_.Fetch(page, TakeAhead(page), [&] { Load(page, column, raw::kReadConfirm); }))
    MoveOutput(column);
  bus_.Read(tag);
}

bool LargePageDriver::Program(PageId page, Bytes data, Bytes tag) {
  Send(raw::kProgram, page, data, tag);
  return Confirm(raw::kProgramConfirm);
}

bool LargePageDriver::Erase(BlockId block) {
  cache_.Stop();
  return RawDriver::Erase(block);
}

CopyResult LargePageDriver::CopyPage(PageId from, PageId to, Bytes tag, ReadResult& read) {
  if (!profile_.Has(Group::kCopyBack) || PlaneOf(from) != PlaneOf(to))
    return Nand::CopyPage(from, to, tag, read);
  Load(from, 0, raw::kReadForCopyBack);
  // Without an ECC on the die, only the host can keep errors from being copied.
  ByteBuffer data(bch_ ? geometry_.page_bytes : 0);
  read = bch_ ? Receive(data, {}) : AskTheDie();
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

void LargePageDriver::ReadRaw(PageId page, std::uint32_t column, MutableBytes bytes) {
  Load(page, column, raw::kReadConfirm);
  bus_.Read(bytes);
}

bool LargePageDriver::ProgramRaw(PageId page, Bytes bytes) {
  BeginInput(raw::kProgram, page);
  bus_.Write(bytes);
  return Confirm(raw::kProgramConfirm);
}

void LargePageDriver::Load(PageId page, std::uint32_t column, std::uint8_t confirm) {
  cache_.Stop();
  bus_.Command(raw::kRead);
  Address(page, column, raw::kColumnCycles);
  bus_.Command(confirm);
  bus_.Wait();
}

void LargePageDriver::MoveOutput(std::uint32_t column) {
  std::array<std::uint8_t, raw::kColumnCycles> cycles{};
  StoreLittleEndian(column, cycles);
  bus_.Command(raw::kRandomOutput);
  bus_.Address(cycles);
  bus_.Command(raw::kRandomOutputConfirm);
}

ReadResult LargePageDriver::Receive(MutableBytes data, MutableBytes tag) {
  bus_.Read(data);
  bus_.Read(MutableBytes(spare_).first(bch_ ? spare_.size() : kMarkBytes + tag.size()));
  Copy(Bytes(spare_).subspan(kMarkBytes, tag.size()), tag);
  return bch_ ? Correct(*bch_, data) : AskTheDie();
}

void LargePageDriver::Send(std::uint8_t command, PageId page, Bytes data, Bytes tag) {
  assert(data.size() == geometry_.page_bytes && tag.size() <= tag_bytes());
  std::ranges::fill(spare_, 0xFF);
  Copy(tag, MutableBytes(spare_).subspan(kMarkBytes));
  if (bch_) bch_->Encode(data, parity());
  BeginInput(command, page);
  bus_.Write(data);
  bus_.Write(spare_);
}

void LargePageDriver::BeginInput(std::uint8_t command, PageId page) {
  cache_.Stop();
  bus_.Command(command);
  Address(page, 0, raw::kColumnCycles);
}

ReadResult LargePageDriver::AskTheDie() {
  const bool flagged = (Status() & raw::kStatusEcc) != 0;
  return {.readable = !(flagged && report_failures_), .fading = flagged && !report_failures_};
}

ReadResult LargePageDriver::Correct(Bch& code, MutableBytes data) {
  code.Encode(data, expected_parity_);
  if (std::ranges::equal(expected_parity_, parity())) return {};
  const std::uint32_t nearly_all = std::max(profile_.reliability.ecc_bits - 1, 1U);
  const std::uint32_t size = code.parity_bytes();
  ReadResult result;
  for (SectorId sector; sector.value < geometry_.sectors_per_page(); ++sector) {
    const auto bits =
        code.Correct(SectorOf(data, sector), parity().subspan(sector.value * size, size));
    result.readable &= bits.has_value();
    result.corrected_bits += bits.value_or(0);
    result.fading |= bits >= nearly_all;
  }
  return result;
}

std::unique_ptr<Nand> DriveLargePage(NandBus& bus, const DriverOptions& options) {
  if (options.planes == 2) return DriveTwoPlanes(bus, options.profile);
  return std::make_unique<LargePageDriver>(bus, options.profile, options.report_failures);
}

}  // namespace nandbed
