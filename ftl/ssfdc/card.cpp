#include "ftl/ssfdc/card.h"

#include <fmt/format.h>

#include <bit>
#include <map>

#include "config/error.h"

namespace nandbed::ssfdc {
namespace {

constexpr std::uint32_t kZoneBlocks = 1024;
constexpr std::uint32_t kZoneAddresses = 1000;
constexpr std::uint32_t kMinBlocks = 16;
constexpr std::uint32_t kMaxBlocks = 32 * kZoneBlocks;  // within what a FAT16 covers
// Any other card of less than a zone keeps back the CIS, block 1, and a few spares.
constexpr std::uint32_t kSmallCardReserve = 6;

constexpr std::size_t kStatusAt = 4;
constexpr std::array<std::size_t, 2> kAddressAt{5, 7};

// Between two readings of a tag. A power cut leaves errors that stay as they are.
constexpr int kUnsteadyBits = 14;

// Readings of one page. With an error in its cells, a single one in the reading is too many.
constexpr int kPatience = 4 * kReadAttempts;

constexpr std::uint32_t kCisSearchBlocks = 24;
constexpr std::size_t kSignatureBytes = 10;
constexpr int kMostSignatureErrors = 12;

// The card information structure: PC Card tuples that describe an ATA disk.
constexpr auto kCis = std::to_array<std::uint8_t>({
    0x01, 0x03, 0xD9, 0x01, 0xFF, 0x18, 0x02, 0xDF, 0x01, 0x20, 0x04, 0x00, 0x00, 0x00, 0x00, 0x21,
    0x02, 0x04, 0x01, 0x22, 0x02, 0x01, 0x01, 0x22, 0x03, 0x02, 0x04, 0x07, 0x1A, 0x05, 0x01, 0x03,
    0x00, 0x02, 0x0F, 0x1B, 0x08, 0xC0, 0xC0, 0xA1, 0x01, 0x55, 0x08, 0x00, 0x20, 0x1B, 0x0A, 0xC1,
    0x41, 0x99, 0x01, 0x55, 0x64, 0xF0, 0xFF, 0xFF, 0x20, 0x1B, 0x0C, 0x82, 0x41, 0x18, 0xEA, 0x61,
    0xF0, 0x01, 0x07, 0xF6, 0x03, 0x01, 0xEE, 0x1B, 0x0C, 0x83, 0x41, 0x18, 0xEA, 0x61, 0x70, 0x01,
    0x07, 0x76, 0x03, 0x01, 0xEE, 0x15, 0x14, 0x05, 0x00, 0x20, 0x20, 0x20, 0x20, 0x20, 0x20, 0x20,
    0x00, 0x20, 0x20, 0x20, 0x20, 0x00, 0x30, 0x2E, 0x30, 0x00, 0xFF, 0x14, 0x00, 0xFF, 0x00, 0x00,
});

std::uint32_t FieldOf(Address address) {
  const std::uint32_t field = 0x1000 + 2 * address.value;
  return field + static_cast<std::uint32_t>(std::popcount(field) % 2);
}

auto TagFor(std::uint32_t field, bool valid) {
  const auto high = static_cast<std::uint8_t>(field >> 8);
  const auto low = static_cast<std::uint8_t>(field);
  return std::to_array<std::uint8_t>(
      {0xFF, 0xFF, 0xFF, 0xFF, valid ? std::uint8_t{0xFF} : std::uint8_t{0}, high, low, high, low});
}

bool HasValidData(Bytes tag) { return std::popcount(tag[kStatusAt]) >= 5; }

// Allowing for one flipped bit.
bool IsBlank(Bytes tag) {
  return std::popcount(~LoadLittleEndian(tag.subspan(kAddressAt[0]))) <= 1;
}

bool StartsAsCis(Bytes half) {
  int errors = 0;
  for (std::size_t i = 0; i < kSignatureBytes; ++i)
    errors += std::popcount<std::uint8_t>(half[i] ^ kCis[i]);
  return errors <= kMostSignatureErrors;
}

}  // namespace

Card::Card(Nand& nand, EccCounters& counters)
    : nand_(nand),
      counters_(counters),
      geometry_(nand.profile().geometry),
      zone_blocks_(std::min(kZoneBlocks, geometry_.blocks)),
      zones_(geometry_.blocks / zone_blocks_) {
  if (nand.profile().family != Family::kSmallPage ||
      (block_sectors() != 16 && block_sectors() != 32)) {
    throw InputError(
        "the ssfdc format needs a SmartMedia card: 16 or 32 pages of 512 + 16 bytes a block");
  }
  if (geometry_.blocks < kMinBlocks || geometry_.blocks > kMaxBlocks ||
      geometry_.blocks % zone_blocks_ != 0) {
    throw InputError(
        fmt::format("the ssfdc format needs from {} to 1023 blocks, or a multiple of 1024 up to {}",
                    kMinBlocks, kMaxBlocks));
  }
  // The 4 MB card is half a zone.
  const bool standard =
      zone_blocks_ == kZoneBlocks || (block_sectors() == 16 && 2 * zone_blocks_ == kZoneBlocks);
  zone_addresses_ =
      zone_blocks_ * kZoneAddresses / kZoneBlocks - (standard ? 0 : kSmallCardReserve);
}

std::optional<BlockId> Card::FindCis() {
  ByteBuffer data(kSectorBytes);
  std::optional<BlockId> gone_bad;
  for (BlockId block; block.value < std::min(kCisSearchBlocks, geometry_.blocks); ++block) {
    const bool marked = nand_.IsMarkedBad(block, MarkScan::kSpareOnly);
    for (std::uint32_t index = 0; index < block_sectors(); ++index) {
      Tag tag{};
      (void)ReadPage(geometry_.FirstPage(block) + index, data, tag);
      if (!HasValidData(tag)) continue;
      if (!StartsAsCis(data) && !StartsAsCis(Bytes(data).subspan(kSectorBytes / 2))) break;
      if (!marked) return block;
      gone_bad = gone_bad.value_or(block);
      break;
    }
  }
  return gone_bad ? gone_bad : FindDeadCis();
}

// A lone unreadable page, ahead of blocks that show the format.
std::optional<BlockId> Card::FindDeadCis() {
  ByteBuffer data(kSectorBytes);
  std::optional<BlockId> dead;
  for (BlockId block; block.value < zone_blocks_; ++block) {
    Tag tag{};
    const PageId first = geometry_.FirstPage(block);
    if (dead) {
      if (const Claim claim = ReadClaim(block); claim.address && claim.whole) return dead;
    } else if (!ReadPage(first, data, tag).readable && IsBlank(ReadTag(first + 1))) {
      dead = block;
    } else if (!nand_.IsMarkedBad(block, MarkScan::kSpareOnly)) {
      break;
    }
  }
  return std::nullopt;
}

bool Card::WriteCis(BlockId block) {
  if (block.value >= kCisSearchBlocks)
    throw InputError("none of the first 24 blocks is good, so the CIS has no place");
  ByteBuffer data(kSectorBytes);
  Copy(kCis, data);
  Copy(kCis, MutableBytes(data).subspan(kSectorBytes / 2));
  return nand_.Program(geometry_.FirstPage(block), data, TagFor(0, true));
}

std::array<std::optional<Address>, 2> Card::AddressesIn(const Tag& tag) const {
  std::array<std::optional<Address>, 2> addresses;
  for (std::size_t copy = 0; copy < addresses.size(); ++copy) {
    const std::uint32_t field =
        std::uint32_t{tag[kAddressAt[copy]]} << 8 | tag[kAddressAt[copy] + 1];
    const Address address(field >> 1 & 0x3FF);
    if (field == FieldOf(address) && address.value < zone_addresses_) addresses[copy] = address;
  }
  return addresses;
}

Card::Claim Card::ReadClaim(BlockId block) {
  const PageId start = geometry_.FirstPage(block);
  const Tag first = ReadTag(start);
  if (IsBlank(first)) return {};
  const auto addresses = AddressesIn(first);
  if (addresses[0] && addresses[0] == addresses[1] &&
      addresses == AddressesIn(ReadTag(start + (block_sectors() - 1)))) {
    return {addresses[0], true, false};
  }
  // Something is damaged or unfinished, so every copy in the block gets a vote.
  std::map<Address, std::uint32_t> votes;
  std::uint32_t written = 0;
  Claim claim{.blank = false};
  for (std::uint32_t index = 0; index < block_sectors(); ++index) {
    const Tag tag = ReadTag(start + index);
    const auto copies = AddressesIn(tag);
    // An erased page can be dead too, and then it has no address and follows a blank one.
    claim.whole =
        !IsBlank(tag) && (index == 0 || claim.whole || (copies[0] && copies[0] == copies[1]));
    if (!IsBlank(tag) && DifferingBits(tag, ReadTag(start + index)) > kUnsteadyBits) {
      ++claim.dead_pages;
      continue;
    }
    if (claim.whole) ++written;
    for (const std::optional<Address> address : copies) {
      if (address) ++votes[*address];
    }
  }
  const auto most =
      std::ranges::max_element(votes, {}, [](const auto& entry) { return entry.second; });
  // A cut can turn a field into another valid address. So a notice needs both its fields, and data
  // needs a second page, unless the others may be in dead pages.
  const std::uint32_t quorum = claim.dead_pages != 0 ? 1 : HasValidData(first) ? 3 : 2;
  if (most != votes.end() && most->second >= std::max(written, quorum)) claim.address = most->first;
  return claim;
}

Card::Reading Card::Inspect(BlockId block) {
  Reading reading{Zeros()};
  std::vector<Tag> tags(block_sectors());
  for (SectorId sector; sector.value < block_sectors(); ++sector) {
    const MutableBytes data = SectorOf(MutableBytes(reading.contents.data), sector);
    const SectorSet bit = Sectors(sector, sector + 1);
    Tag& tag = tags[sector.value];
    const PageId page = geometry_.FirstPage(block) + sector.value;
    const ReadResult read = ReadPage(page, data, tag);
    const bool follows = sector.value == 0 || (reading.written & bit >> 1) != kNoSectors;
    if (!IsBlank(tag) && (read.readable || follows)) reading.written |= bit;
    if (!read.readable) reading.unreadable |= bit;
    if (!read.readable && DifferingBits(tag, ReadTag(page)) > kUnsteadyBits) reading.dead |= bit;
    if (read.fading) reading.unsure |= bit;
    if (!read.readable || !HasValidData(tag)) reading.contents.lost |= bit;
    // A lost sector is stored as FFh, and a notice as zeros.
    reading.notice |= sector.value < kNoticePages && !HasValidData(tag) &&
                      std::ranges::count(data, 0) > kSectorBytes / 2;
  }
  reading.notice &= (reading.written & ~reading.unreadable) < 1U << kNoticePages &&
                    reading.written < 2U << kNoticePages;
  if (reading.whole()) WeighTags(tags, reading);
  return reading;
}

// A torn page whose data is nearly all FFh can pass its ECC, but its tag has zeros to lose.
void Card::WeighTags(std::span<const Tag> tags, Reading& reading) {
  const auto fields = [](const Tag& tag) {
    return LoadLittleEndian(Bytes(tag).subspan(kAddressAt[0]));
  };
  const auto usual = fields(std::ranges::max(
      tags, {}, [&](const Tag& tag) { return std::ranges::count(tags, fields(tag), fields); }));
  for (SectorId sector; sector < reading.end(); ++sector) {
    const SectorSet bit = Sectors(sector, sector + 1) & ~reading.unreadable;
    const Tag& tag = tags[sector.value];
    const int ones = std::popcount(tag[kStatusAt]);
    const int errors = std::popcount(fields(tag) ^ usual) + std::min(ones, 8 - ones);
    if (errors > 1 && bit == reading.last()) {
      reading.GiveUp(bit);
    } else if (errors != 0) {
      reading.unsure |= bit;
    }
  }
}

Card::Reading Card::Prove(BlockId block, const Contents& found) {
  const PageId start = geometry_.FirstPage(block);
  for (PageId page = start; page < start + block_sectors(); ++page) {
    for (int read = 0; read < kProvingReads; ++read) (void)ReadTag(page);
  }
  Reading now = Inspect(block);
  for (SectorId sector; sector < now.end(); ++sector) {
    if (!std::ranges::equal(now.data(sector), SectorOf(Bytes(found.data), sector)))
      now.GiveUp(Sectors(sector, sector + 1));
  }
  return now;
}

bool Card::ReadSector(BlockId block, SectorId sector, MutableBytes data, bool& fading) {
  Tag tag{};
  const ReadResult read = ReadPage(geometry_.FirstPage(block) + sector.value, data, tag);
  if (!read.readable) {
    ++counters_.uncorrectable;
    return false;
  }
  counters_.corrected_bits += read.corrected_bits;
  fading |= read.fading;
  return HasValidData(tag);
}

bool Card::Write(BlockId block, Address address, const Contents& contents) {
  const ByteBuffer blank(kSectorBytes, 0xFF);
  for (SectorId sector; sector.value < block_sectors(); ++sector) {
    const bool valid = (contents.lost & Sectors(sector, sector + 1)) == kNoSectors;
    const Bytes data = valid ? SectorOf(Bytes(contents.data), sector) : Bytes(blank);
    if (!nand_.Program(geometry_.FirstPage(block) + sector.value, data,
                       TagFor(FieldOf(address), valid)))
      return false;
  }
  return true;
}

bool Card::WriteNotice(BlockId block, Address address) {
  for (std::uint32_t index = 0; index < kNoticePages; ++index) {
    if (!nand_.Program(geometry_.FirstPage(block) + index, ByteBuffer(kSectorBytes),
                       TagFor(FieldOf(address), false)))
      return false;
  }
  return true;
}

Card::Tag Card::ReadTag(PageId page) {
  Tag tag{};
  nand_.ReadTag(page, tag);
  return tag;
}

// Reads again even after a correction, since a bad reading of three bits passes for one.
ReadResult Card::ReadPage(PageId page, MutableBytes data, Tag& tag) {
  ReadResult read = nand_.Read(page, data, tag);
  for (int attempt = 1; !read.readable || read.fading; ++attempt) {
    if (attempt == kPatience) return {.readable = false};
    const ByteBuffer before(data.begin(), data.end());
    const bool was_readable = read.readable;
    read = nand_.Read(page, data, tag);
    if (was_readable && read.readable && std::ranges::equal(before, data)) break;
  }
  return read;
}

}  // namespace nandbed::ssfdc
