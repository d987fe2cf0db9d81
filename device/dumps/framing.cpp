#include "device/dumps/framing.h"

namespace nandbed {
namespace {

// Calls `move(column, place in the frame, length)` for each run of a raw page.
template <typename Move>
void ForEachRun(const Framing& framing, Move move) {
  if (framing.layout != DumpLayout::kInterleaved) return move(0, 0, framing.frame_bytes());
  const std::uint32_t sectors = framing.page_bytes / kSectorBytes;
  const std::uint32_t share = framing.spare_bytes / sectors;
  for (std::uint32_t sector = 0; sector < sectors; ++sector) {
    const std::uint32_t at = sector * (kSectorBytes + share);
    move(sector * kSectorBytes, at, kSectorBytes);
    move(framing.page_bytes + sector * share, at + kSectorBytes,
         sector + 1 < sectors ? share : framing.spare_bytes - sector * share);
  }
}

}  // namespace

ByteBuffer Framing::RawPage(Bytes file, std::uint64_t page) const {
  ByteBuffer raw(page_bytes + spare_bytes, 0xFF);
  if (layout == DumpLayout::kSplit) {
    Copy(Part(file, page * page_bytes, page_bytes), raw);
    Copy(Part(file, CountPages(file) * page_bytes + page * spare_bytes, spare_bytes),
         MutableBytes(raw).subspan(page_bytes));
    return raw;
  }
  ForEachRun(*this, [&](std::uint32_t column, std::uint32_t at, std::uint32_t length) {
    Copy(Part(file, page * frame_bytes() + at, length), MutableBytes(raw).subspan(column));
  });
  return raw;
}

void Framing::Frame(Bytes raw_page, MutableBytes frame) const {
  ForEachRun(*this, [&](std::uint32_t column, std::uint32_t at, std::uint32_t length) {
    Copy(raw_page.subspan(column, length), frame.subspan(at));
  });
}

}  // namespace nandbed
