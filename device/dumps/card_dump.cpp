#include "device/dumps/card_dump.h"

#include <set>

namespace nandbed {

std::optional<std::uint32_t> CardDump::AddressOf(std::uint64_t page) const {
  if (page >= pages_) return std::nullopt;
  const ByteBuffer bytes = read_(page);
  for (const std::size_t at : {518U, 523U}) {
    const std::uint64_t field = Big(bytes, at, 2);
    if (field >> 11 == 2 && std::popcount(field) % 2 == 0) return field >> 1 & 0x3FF;
  }
  return std::nullopt;
}

bool CardDump::IsCard() const {
  constexpr std::uint64_t kSearchPages = std::uint64_t{24} * 32;
  constexpr std::array<std::uint8_t, 10> kSignature{0x01, 0x03, 0xD9, 0x01, 0xFF,
                                                    0x18, 0x02, 0xDF, 0x01, 0x20};
  for (std::uint64_t page = 0; page < std::min(pages_, kSearchPages); ++page) {
    const ByteBuffer bytes = read_(page);
    // Its address is zero, where a page of data that holds a dump has a real one.
    if (DifferingBits(kSignature, bytes) <= 2 && !AddressOf(page) && bytes[516] == 0xFF)
      return true;
  }
  return false;
}

std::uint32_t CardDump::PagesPerBlock() const {
  std::uint64_t halves = 0;
  std::uint64_t wholes = 0;
  for (std::uint64_t page = 0; page < pages_; page += 32) {
    if (AddressOf(page + 15) || AddressOf(page + 31))
      ++(AddressOf(page + 15) == AddressOf(page + 31) ? wholes : halves);
  }
  if (halves == wholes) return pages_ <= 16 * kZoneBlocks ? 16 : 32;
  return halves > wholes ? 16 : 32;
}

bool CardDump::IsWhole() const {
  if (PagesPerBlock() == 16) return pages_ == 8 * kZoneBlocks || pages_ == 16 * kZoneBlocks;
  return std::has_single_bit(pages_) && pages_ >= 32 * kZoneBlocks;
}

bool CardDump::HasAddressesFrom(std::uint64_t page) const {
  for (page += 15; page < pages_; page += 16)
    if (AddressOf(page)) return true;
  return false;
}

std::uint32_t CardDump::CountRivals() const {
  std::set<std::pair<std::uint64_t, std::uint32_t>> seen;
  std::uint32_t rivals = 0;
  for (std::uint64_t block = 0; block < pages_ / 32; ++block) {
    const auto address = AddressOf(block * 32 + 31);
    if (address && !seen.emplace(block / kZoneBlocks, *address).second) ++rivals;
  }
  return rivals;
}

}  // namespace nandbed
