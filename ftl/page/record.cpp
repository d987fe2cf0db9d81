#include "ftl/page/record.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cstring>

#include "config/error.h"

namespace nandbed::page_ftl {
namespace {

static_assert(std::endian::native == std::endian::little, "fields are copied as they stand");

using Fields = __uint128_t;
using FieldBytes = std::array<std::uint8_t, sizeof(Fields)>;

constexpr std::uint32_t kMaxFieldBytes = sizeof(Fields);
constexpr std::uint32_t kMinGuardBytes = Bch::ParityBytes(4);
constexpr std::uint32_t kMaxSequenceBits = 48;
constexpr std::uint32_t kMinChecksumBits = kDigestBits;
// Sequences must last this many bits' worth of passes over the whole chip.
constexpr std::uint32_t kLifeBits = 19;

constexpr std::uint64_t Mask(std::uint32_t bits) { return (std::uint64_t{1} << bits) - 1; }

std::uint32_t BitsToCount(std::uint32_t count) { return std::bit_width(count - 1); }

}  // namespace

RecordCodec::RecordCodec(const Geometry& geometry, std::uint32_t room)
    : geometry_(geometry), page_bits_(BitsToCount(geometry.pages())) {
  const std::uint32_t guarded_bits = 2 * page_bits_ + (page_bits_ + kLifeBits) + 32;
  if (room >= DivideUp(guarded_bits, 8U) + kMinGuardBytes) {
    field_bytes_ = std::min(kMaxFieldBytes, room - kMinGuardBytes);
    previous_bits_ = page_bits_;
    checksum_bits_ = 32;
    sequence_bits_ = std::min(kMaxSequenceBits, 8 * field_bytes_ - 2 * page_bits_ - 32);
    const std::uint32_t strength = 8 * (room - field_bytes_) / Bch::kParityBitsPerError;
    guard_.emplace(std::min(strength, Bch::kMaxStrength), kMaxFieldBytes);
    tag_bytes_ = field_bytes_ + guard_->parity_bytes();
    return;
  }
  implied_sequence_bits_ = BitsToCount(geometry.pages_per_block);
  sequence_bits_ = BitsToCount(geometry.blocks) + kLifeBits;
  const std::uint32_t needed = DivideUp(page_bits_ + sequence_bits_ + kMinChecksumBits, 8U);
  if (room < needed) {
    throw InputError(
        fmt::format("the page FTL needs {} free spare bytes in each page of this "
                    "geometry, and the ECC and the bad-block mark leave {}",
                    needed, room));
  }
  tag_bytes_ = field_bytes_ = std::min(kMaxFieldBytes, room);
  checksum_bits_ = std::min(32U, 8 * field_bytes_ - page_bits_ - sequence_bits_);
}

// A compact record numbers only runs of adjacent pages.
Sequence RecordCodec::NextCompact(Sequence last, PageId last_page, PageId page) const {
  const std::uint32_t index = geometry_.IndexInBlock(page);
  if (page == last_page + 1 && index != 0) return last + 1;
  return (last | Mask(implied_sequence_bits_)) + 1 + index;
}

RecordCodec::Tag RecordCodec::Encode(const Record& record) const {
  Fields fields = ~Fields{0};
  const auto push = [&](std::uint64_t value, std::uint32_t bits) {
    fields = fields << bits | (value & Mask(bits));
  };
  push(record.checksum, checksum_bits_);
  push(record.sequence >> implied_sequence_bits_, sequence_bits_);
  push(record.previous.value, previous_bits_);
  push(record.page.value, page_bits_);

  const auto bytes = std::bit_cast<FieldBytes>(fields);
  Tag tag{};
  Copy(bytes, tag);
  if (guard_)
    guard_->Encode(bytes, MutableBytes(tag).subspan(field_bytes_, guard_->parity_bytes()));
  return tag;
}

RecordCodec::Decoded RecordCodec::Decode(const Tag& tag, PageId page) const {
  // The bytes that a short tag has no room for count as FFh.
  const Fields absent = ~Fields{0} << 1 << (8 * field_bytes_ - 1);
  Fields fields = 0;
  std::memcpy(&fields, tag.data(), sizeof fields);
  fields |= absent;

  Decoded decoded;
  if (guard_) {
    auto bytes = std::bit_cast<FieldBytes>(fields);
    const auto corrected =
        guard_->Correct(bytes, Bytes(tag).subspan(field_bytes_, guard_->parity_bytes()));
    fields = std::bit_cast<Fields>(bytes);
    if (!corrected || (fields & absent) != absent) return decoded;
    decoded.corrected_bits = *corrected;
  }
  const Fields zeros = ~fields;
  if ((zeros & (zeros - 1)) == 0) return {.kind = Kind::kBlank};  // with one flipped bit at most

  const auto pop = [&](std::uint32_t bits) {
    const std::uint64_t value = static_cast<std::uint64_t>(fields) & Mask(bits);
    fields >>= bits;
    return value;
  };
  Record& record = decoded.record;
  record.page = LogicalPage(static_cast<std::uint32_t>(pop(page_bits_)));
  record.previous = LogicalPage(static_cast<std::uint32_t>(pop(previous_bits_)));
  record.sequence =
      pop(sequence_bits_) << implied_sequence_bits_ | (page.value & Mask(implied_sequence_bits_));
  record.checksum = static_cast<std::uint32_t>(pop(checksum_bits_));
  if (std::max(record.page, record.previous).value < geometry_.pages() && record.sequence != 0) {
    decoded.kind = Kind::kRecord;
  }
  return decoded;
}

}  // namespace nandbed::page_ftl
