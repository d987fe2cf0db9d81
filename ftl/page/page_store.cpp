#include "ftl/page/page_store.h"

#include <algorithm>
#include <string_view>

#include "config/random.h"
#include "ftl/page/seal_format.h"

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

// One flipped bit can make a record a seal's, and a user's data can copy one, so both must agree.
bool LooksLikeASeal(const RecordCodec::Decoded& tag, Bytes data) {
  constexpr int kMostErrors = 4;
  const auto magic = std::bit_cast<std::array<std::uint8_t, 8>>(SealHeader().magic);
  return (tag.kind != RecordCodec::Kind::kRecord || std::popcount(tag.record.page.value) <= 1) &&
         DifferingBits(magic, data) <= kMostErrors;
}

}  // namespace

PageStore::PageStore(Nand& nand, EccCounters& counters)
    : nand_(nand),
      counters_(counters),
      geometry_(nand.profile().geometry),
      codec_(geometry_, nand.tag_bytes()),
      crc_(geometry_.page_bytes),
      scratch_(geometry_.page_bytes) {}

bool PageStore::Program(PageId page, Record& record, Bytes data, SectorSet lost) {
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
  const RecordCodec::Tag tag = codec_.Encode(record);
  return nand_.Program(page, data, Bytes(tag).first(codec_.tag_bytes()));
}

SectorSet PageStore::Read(PageId page, LogicalPage expected, MutableBytes data) {
  const Verified verified = ReadVerified(page, data);
  if (!verified.sound || verified.tag.record.page != expected) {
    ++counters_.uncorrectable;
    return all_sectors();
  }
  counters_.corrected_bits += verified.tag.corrected_bits;
  return verified.lost;
}

std::optional<SectorSet> PageStore::ReadIfSound(PageId page, LogicalPage expected,
                                                MutableBytes data) {
  const Verified verified = ReadVerified(page, data);
  if (!verified.sound || verified.tag.record.page != expected) return std::nullopt;
  return verified.lost;
}

PageStore::Probed PageStore::Probe(PageId page) {
  using enum RecordCodec::Kind;
  nand_.ReadTag(page, tag());
  const RecordCodec::Tag first = tag_;
  RecordCodec::Decoded decoded = codec_.Decode(tag_, page);
  for (int attempt = 1; attempt < kReadAttempts && decoded.kind == kGarbage; ++attempt) {
    nand_.ReadTag(page, tag());
    decoded = codec_.Decode(tag_, page);
  }
  if (codec_.guarded() || decoded.kind == kBlank) {
    return {.kind = decoded.kind,
            .record = decoded.record,
            .marginal = decoded.corrected_bits >= kFadingRecordBits,
            .unsteady = decoded.kind == kGarbage && DiffersWidely(first)};
  }
  if (const Verified verified = ReadVerified(page, scratch_); verified.sound) {
    return {kRecord, verified.tag.record};
  }
  if (DiffersWidely(first)) return {.unsteady = true};
  return {.kind = decoded.kind,
          .record = decoded.record,
          .doubtful = true,
          .like_a_seal = LooksLikeASeal(decoded, scratch_)};
}

bool PageStore::DiffersWidely(const RecordCodec::Tag& other) const {
  const std::size_t bytes = codec_.tag_bytes();
  return std::cmp_greater(DifferingBits(Bytes(tag_).first(bytes), other), 8 * bytes / 5);
}

PageStore::Verified PageStore::ReadVerified(PageId page, MutableBytes data) {
  Verified verified = ReadOnce(page, data);
  for (int attempt = 1; !verified.sound && attempt < kReadAttempts; ++attempt) {
    verified = ReadOnce(page, data);
  }
  return verified;
}

PageStore::Verified PageStore::ReadOnce(PageId page, MutableBytes data) {
  const ReadResult read = nand_.Read(page, data, tag());
  const std::uint32_t crc = crc_.Of(data);
  Verified verified = read.readable ? Match(page, tag_, data, crc) : Verified();
  // A compact record has no parity, but its checksum picks out a single flipped bit.
  const std::size_t guesses = read.readable && !codec_.guarded() ? 8 * tag().size() : 0;
  for (std::size_t bit = 0; !verified.sound && bit < guesses; ++bit) {
    RecordCodec::Tag guess = tag_;
    guess[bit / 8] ^= static_cast<std::uint8_t>(1U << (bit % 8));
    verified = Match(page, guess, data, crc);
    ++verified.tag.corrected_bits;
  }
  const std::uint32_t fading_bits = codec_.guarded() ? kFadingRecordBits : 1;
  fading_ = verified.sound && (read.fading || verified.tag.corrected_bits >= fading_bits);
  verified.tag.corrected_bits += read.corrected_bits;
  return verified;
}

PageStore::Verified PageStore::Match(PageId page, const RecordCodec::Tag& tag, Bytes data,
                                     std::uint32_t crc) const {
  Verified verified{codec_.Decode(tag, page)};
  if (verified.tag.kind != RecordCodec::Kind::kRecord) return verified;
  const Record& record = verified.tag.record;
  if (record.checksum == Checksum(record, crc)) {
    verified.sound = true;
  } else if (record.checksum == Checksum(record, ~crc)) {
    verified.lost = FindFillers(data);
    verified.sound = verified.lost != kNoSectors;
  }
  return verified;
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
