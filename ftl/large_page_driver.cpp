#include "ftl/large_page_driver.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cassert>

#include "config/error.h"
#include "core/large_page_protocol.h"

namespace nandbed {
namespace {

namespace lp = large_page;

auto AddressOf(PageId page, std::uint32_t column) {
  const auto byte = [](std::uint32_t value) { return static_cast<std::uint8_t>(value); };
  return std::to_array({byte(column), byte(column >> 8), byte(page.value), byte(page.value >> 8),
                        byte(page.value >> 16)});
}

}  // namespace

LargePageDriver::LargePageDriver(NandBus& bus, const Profile& profile)
    : bus_(bus),
      profile_(profile),
      bch_(profile.reliability.ecc_bits, kSectorBytes),
      spare_(profile.geometry.spare_bytes) {
  const std::uint32_t parity_bytes = bch_.parity_bytes() * profile.geometry.sectors_per_page();
  if (kMarkBytes + parity_bytes > spare_.size()) {
    throw InputError(fmt::format("a spare of {} bytes cannot hold the bad-block mark and {} of ECC",
                                 spare_.size(), parity_bytes));
  }
  parity_offset_ = profile.geometry.spare_bytes - parity_bytes;
  Identify();
}

void LargePageDriver::Identify() {
  bus_.Command(lp::kReset);
  bus_.Wait();
  bus_.Command(lp::kReadId);
  bus_.Address(std::array<std::uint8_t, 1>{0});
  ByteBuffer id(profile_.id.size());
  bus_.Read(id);
  if (id != profile_.id) {
    throw Error(
        fmt::format("the chip's ID is {:02X}, which is no {}", fmt::join(id, " "), profile_.name));
  }
}

std::optional<std::uint32_t> LargePageDriver::Read(PageId page, MutableBytes data,
                                                   MutableBytes tag) {
  assert(data.size() == profile_.geometry.page_bytes && tag.size() <= tag_bytes());
  StartRead(page, 0);
  bus_.Read(data);
  bus_.Read(spare_);
  std::copy_n(&spare_[kMarkBytes], tag.size(), tag.begin());
  std::uint32_t corrected = 0;
  for (SectorId sector; sector.value < profile_.geometry.sectors_per_page(); ++sector) {
    const auto bits = bch_.Correct(SectorOf(data, sector), ParityOf(sector));
    if (!bits) return std::nullopt;
    corrected += *bits;
  }
  return corrected;
}

void LargePageDriver::ReadTag(PageId page, MutableBytes tag) {
  StartRead(page, profile_.geometry.page_bytes + kMarkBytes);
  bus_.Read(tag);
}

bool LargePageDriver::Program(PageId page, Bytes data, Bytes tag) {
  assert(data.size() == profile_.geometry.page_bytes && tag.size() <= tag_bytes());
  std::ranges::fill(spare_, 0xFF);
  Copy(tag, MutableBytes(spare_).subspan(kMarkBytes));
  for (SectorId sector; sector.value < profile_.geometry.sectors_per_page(); ++sector) {
    bch_.Encode(SectorOf(data, sector), ParityOf(sector));
  }
  bus_.Command(lp::kProgram);
  bus_.Address(AddressOf(page, 0));
  bus_.Write(data);
  bus_.Write(spare_);
  bus_.Command(lp::kProgramConfirm);
  return Succeeded();
}

bool LargePageDriver::Erase(BlockId block) {
  const auto address = AddressOf(profile_.geometry.FirstPage(block), 0);
  bus_.Command(lp::kErase);
  bus_.Address(Bytes(address).last(lp::kRowCycles));
  bus_.Command(lp::kEraseConfirm);
  return Succeeded();
}

bool LargePageDriver::IsMarkedBad(BlockId block, MarkScan scan) {
  for (const std::uint32_t index : profile_.bad_mark.pages) {
    for (const std::uint32_t column : profile_.bad_mark.columns) {
      if (scan == MarkScan::kSpareOnly && column != profile_.geometry.page_bytes) continue;
      std::uint8_t mark = 0;
      StartRead(profile_.geometry.FirstPage(block) + index, column);
      bus_.Read({&mark, 1});
      if (mark != 0xFF) return true;
    }
  }
  return false;
}

void LargePageDriver::StartRead(PageId page, std::uint32_t column) {
  bus_.Command(lp::kRead);
  bus_.Address(AddressOf(page, column));
  bus_.Command(lp::kReadConfirm);
  bus_.Wait();
}

bool LargePageDriver::Succeeded() {
  bus_.Wait();
  bus_.Command(lp::kReadStatus);
  std::uint8_t status = 0;
  bus_.Read({&status, 1});
  return (status & lp::kStatusFailed) == 0;
}

MutableBytes LargePageDriver::ParityOf(SectorId sector) {
  const std::uint32_t size = bch_.parity_bytes();
  return MutableBytes(spare_).subspan(parity_offset_ + sector.value * size, size);
}

}  // namespace nandbed
