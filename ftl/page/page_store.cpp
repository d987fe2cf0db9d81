#include "ftl/page/page_store.h"

#include <algorithm>
#include <string_view>

#include "core/random.h"

namespace nandbed::page_ftl {
namespace {

// One fewer than the weakest guard corrects.
constexpr std::uint32_t kFadingRecordBits = 3;

// Stands in for a lost sector. It only has that meaning in a page whose checksum is inverted, so
// a user may store the same bytes.
constexpr auto kFiller = [] {
  constexpr std::string_view kText = "nandbed: lost.  ";
  std::array<std::uint8_t, kSectorBytes> filler{};
  for (std::size_t i = 0; i < filler.size(); ++i) {
    filler[i] = static_cast<std::uint8_t>(kText[i % kText.size()]);
  }
  return filler;
}();

}  // namespace

PageStore::PageStore(Nand& nand, EccCounters& counters)
    : nand_(nand),
      counters_(counters),
      geometry_(nand.profile().geometry),
      codec_(geometry_, nand.tag_bytes()),
      crc_(geometry_.page_bytes),
      scratch_(geometry_.page_bytes) {}

bool PageStore::Program(PageId page, Record record, Bytes data, SectorSet lost) {
  if (lost != kNoSectors) {
    Copy(data, scratch_);
    for (SectorId sector; sector.value < geometry_.sectors_per_page(); ++sector) {
      if ((lost & Sectors(sector, sector + 1)) == kNoSectors) continue;
      Copy(kFiller, SectorOf(MutableBytes(scratch_), sector));
    }
    data = scratch_;
  }
  const std::uint32_t crc = crc_.Of(data);
  record.checksum = Checksum(record, lost != kNoSectors ? ~crc : crc);
  tag_ = codec_.Encode(record);
  return nand_.Program(page, data, tag());
}

SectorSet PageStore::Read(PageId page, LogicalPage expected, MutableBytes data) {
  const auto verified = ReadVerified(page, data);
  if (!verified || verified->record.page != expected) {
    ++counters_.uncorrectable;
    return all_sectors();
  }
  counters_.corrected_bits += verified->corrected_bits;
  return verified->lost;
}

std::optional<SectorSet> PageStore::ReadIfSound(PageId page, LogicalPage expected,
                                                MutableBytes data) {
  const auto verified = ReadVerified(page, data);
  if (!verified || verified->record.page != expected) return std::nullopt;
  return verified->lost;
}

PageStore::Probed PageStore::Probe(PageId page) {
  RecordCodec::Decoded decoded;
  for (int attempt = 0; attempt < kReadAttempts && decoded.kind == RecordCodec::Kind::kGarbage;
       ++attempt) {
    nand_.ReadTag(page, tag());
    decoded = codec_.Decode(tag_, page);
  }
  if (codec_.guarded() || decoded.kind == RecordCodec::Kind::kBlank) {
    return {decoded.kind, decoded.record, false, decoded.corrected_bits >= kFadingRecordBits};
  }
  if (const auto verified = ReadVerified(page, scratch_)) {
    return {RecordCodec::Kind::kRecord, verified->record};
  }
  return {decoded.kind, decoded.record, true};
}

bool PageStore::Describes(const Record& record, Bytes data) const {
  const std::uint32_t crc = crc_.Of(data);
  return record.checksum == Checksum(record, crc) || record.checksum == Checksum(record, ~crc);
}

std::optional<PageStore::Verified> PageStore::ReadVerified(PageId page, MutableBytes data) {
  for (int attempt = 0; attempt < kReadAttempts; ++attempt) {
    if (auto verified = ReadOnce(page, data)) return verified;
  }
  fading_ = false;
  return std::nullopt;
}

std::optional<PageStore::Verified> PageStore::ReadOnce(PageId page, MutableBytes data) {
  const ReadResult read = nand_.Read(page, data, tag());
  if (!read.readable) return std::nullopt;
  const std::uint32_t crc = crc_.Of(data);
  auto verified = Match(page, tag_, data, crc);
  // A compact record has no parity, but its checksum picks out a single flipped bit.
  for (std::uint32_t bit = 0; !verified && !codec_.guarded() && bit < 8 * tag().size(); ++bit) {
    RecordCodec::Tag guess = tag_;
    guess[bit / 8] ^= static_cast<std::uint8_t>(1U << (bit % 8));
    verified = Match(page, guess, data, crc);
    if (verified) ++verified->corrected_bits;
  }
  if (!verified) return std::nullopt;
  fading_ = read.fading || verified->corrected_bits >= (codec_.guarded() ? kFadingRecordBits : 1);
  verified->corrected_bits += read.corrected_bits;
  return verified;
}

std::optional<PageStore::Verified> PageStore::Match(PageId page, const RecordCodec::Tag& tag,
                                                    Bytes data, std::uint32_t crc) const {
  const auto [kind, record, corrected_bits] = codec_.Decode(tag, page);
  if (kind != RecordCodec::Kind::kRecord) return std::nullopt;
  if (record.checksum == Checksum(record, crc)) return Verified{record, kNoSectors, corrected_bits};
  if (record.checksum != Checksum(record, ~crc)) return std::nullopt;
  const SectorSet lost = FindFillers(data);
  if (lost == kNoSectors) return std::nullopt;
  return Verified{record, lost, corrected_bits};
}

std::uint32_t PageStore::Checksum(const Record& record, std::uint32_t crc) const {
  const std::uint64_t identity = Mix(Mix(record.sequence) ^ record.page.value);
  return (crc ^ static_cast<std::uint32_t>(identity)) & codec_.checksum_mask();
}

SectorSet PageStore::FindFillers(Bytes data) const {
  SectorSet found = kNoSectors;
  for (SectorId sector; sector.value < geometry_.sectors_per_page(); ++sector) {
    if (std::ranges::equal(SectorOf(data, sector), kFiller)) found |= Sectors(sector, sector + 1);
  }
  return found;
}

}  // namespace nandbed::page_ftl
