#include "core/ecc/page_code.h"

#include <cmath>
#include <numeric>

namespace nandbed {
namespace {

using Kind = EccScheme::Kind;

constexpr int kFailureEvidence = -8;

// Within the spare.
std::vector<std::uint32_t> ParityPlaces(Kind kind, const Geometry& geometry, std::uint32_t bytes) {
  if (kind == Kind::kNone) return {};
  if (kind == Kind::kSmartMedia) return {13, 14, 15, 8, 9, 10};
  if (kind == Kind::kOnDie) return {8, 9, 10, 24, 25, 26, 40, 41, 42, 56, 57, 58};
  if (geometry.page_bytes == kSectorBytes) return {0, 1, 2, 3, 6, 7};
  const std::uint32_t spare = geometry.spare_bytes;
  // Linux has a place for Hamming in these two spares. Everything else goes at the end.
  const bool placed = kind == Kind::kHamming && (spare == 64 || spare == 128);
  std::vector<std::uint32_t> places(bytes);
  std::iota(places.begin(), places.end(), std::min(placed ? spare * 5 / 8 : spare, spare - bytes));
  return places;
}

std::uint32_t SwapLowBytes(std::uint32_t code) {
  return (code & 0xFF0000) | (code & 0xFF) << 8 | (code >> 8 & 0xFF);
}

}  // namespace

PageCode::PageCode(EccScheme scheme, const Geometry& geometry)
    : scheme_(scheme),
      step_bytes_(scheme.kind == Kind::kBch || scheme.kind == Kind::kOnDie ? kSectorBytes
                                                                           : kSectorBytes / 2),
      parity_bytes_(scheme.kind == Kind::kBch ? Bch::ParityBytes(scheme.bits) : 3),
      places_(
          ParityPlaces(scheme.kind, geometry, geometry.page_bytes / step_bytes_ * parity_bytes_)),
      hamming_(step_bytes_) {
  for (std::uint32_t& place : places_) place += geometry.page_bytes;
  if (scheme.bits > Bch::kMaxStrength) {
    long_bch_.emplace(scheme.bits);
  } else if (scheme.bits != 0) {
    bch_.emplace(scheme.bits, kSectorBytes);
  }
}

PageCode::PageCode(EccScheme scheme, const Profile& profile)
    : PageCode(scheme.kind == Kind::kOnDie && profile.hides_parity() ? EccScheme() : scheme,
               profile.geometry) {}

std::uint32_t PageCode::ToStored(std::uint32_t code) const {
  if (scheme_.kind == Kind::kOnDie) return code;
  code = Hamming::ToSmartMediaOrder(code);
  return scheme_.kind == Kind::kHamming ? SwapLowBytes(code) : code;
}

std::uint32_t PageCode::FromStored(std::uint32_t stored) const {
  if (scheme_.kind == Kind::kOnDie) return stored;
  return Hamming::FromSmartMediaOrder(scheme_.kind == Kind::kHamming ? SwapLowBytes(stored)
                                                                     : stored);
}

ByteBuffer PageCode::StoredParity(Bytes page, std::size_t step) const {
  ByteBuffer parity(parity_bytes_);
  for (std::size_t i = 0; i < parity.size(); ++i)
    parity[i] = page[places_[step * parity_bytes_ + i]];
  return parity;
}

ByteBuffer PageCode::ParityOf(Bytes data) const {
  ByteBuffer parity(parity_bytes_);
  if (bch_) {
    bch_->Encode(data, parity);
  } else if (long_bch_) {
    long_bch_->Encode(data, parity);
  } else {
    StoreLittleEndian(ToStored(hamming_.Encode(data)), parity);
  }
  return parity;
}

void PageCode::Encode(MutableBytes page) const {
  for (std::size_t step = 0; step < steps(); ++step) {
    const ByteBuffer parity = ParityOf(page.subspan(step * step_bytes_, step_bytes_));
    for (std::size_t i = 0; i < parity.size(); ++i)
      page[places_[step * parity_bytes_ + i]] = parity[i];
  }
}

std::uint32_t PageCode::CountMatches(Bytes page) const {
  std::uint32_t matches = 0;
  for (std::size_t step = 0; step < steps(); ++step) {
    const ByteBuffer stored = StoredParity(page, step);
    if (!IsErased(stored) && stored == ParityOf(page.subspan(step * step_bytes_, step_bytes_)))
      ++matches;
  }
  return matches;
}

// Half of all data is one bit from a word whose parity is blank, or is any other Hamming code. So a
// correction proves nothing.
PageCode::Outcome PageCode::CorrectByHamming(MutableBytes data, Bytes parity) const {
  using enum Hamming::Verdict;
  const auto verdict = hamming_.Correct(data, FromStored(LoadLittleEndian(parity))).verdict;
  if (verdict == kUncorrectable) return {0, true, kFailureEvidence};
  Outcome outcome{verdict == kClean ? 0U : 1U};
  if (std::ranges::equal(data.subspan(1), data.first(data.size() - 1))) return outcome;
  if (IsErased(parity)) {
    outcome.evidence = verdict == kClean ? 2 : -2;
  } else if (verdict != kCorrected) {
    outcome.evidence = 11;
  }
  return outcome;
}

PageCode::Outcome PageCode::CorrectByBch(MutableBytes data, Bytes parity) const {
  std::optional<std::uint32_t> bits;
  if (bch_) bits = bch_->Correct(data, parity);
  if (long_bch_) bits = long_bch_->Correct(data, parity);
  if (!bits) return {0, true, kFailureEvidence};
  if (IsErased(data)) return {*bits};
  // The parity's bits, less those that it takes to name the errors.
  double evidence = scheme_.bits * Bch::kParityBitsPerError;
  for (std::uint32_t error = 1; error <= *bits; ++error)
    evidence -= std::log2(8.0 * kSectorBytes / error);
  return {*bits, false, static_cast<int>(evidence)};
}

PageCode::Outcome PageCode::Correct(MutableBytes page) const {
  Outcome total;
  for (std::size_t step = 0; step < steps(); ++step) {
    const MutableBytes data = page.subspan(step * step_bytes_, step_bytes_);
    const ByteBuffer parity = StoredParity(page, step);
    const Outcome outcome =
        scheme_.kind == Kind::kBch ? CorrectByBch(data, parity) : CorrectByHamming(data, parity);
    total.corrected_bits += outcome.corrected_bits;
    total.failed |= outcome.failed;
    total.evidence += outcome.evidence;
  }
  return total;
}

}  // namespace nandbed
