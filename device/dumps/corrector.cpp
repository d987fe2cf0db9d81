#include "device/dumps/corrector.h"

namespace nandbed {
namespace {

// Evidence that chance gives to one page in a thousand.
constexpr int kProof = 10;

struct Votes {
  [[nodiscard]] bool convincing() const { return proofs != 0 && 8 * proofs >= doubts; }

  std::size_t proofs = 0;
  std::size_t doubts = 0;
};

Votes Poll(const PageCode& code, const std::vector<ByteBuffer>& pages) {
  Votes votes;
  for (ByteBuffer page : pages) {
    const int evidence = code.Correct(page).evidence;
    votes.proofs += evidence >= kProof ? 1 : 0;
    votes.doubts += evidence < 0 ? 1 : 0;
  }
  return votes;
}

// Spread evenly over the written pages of the good blocks.
std::vector<ByteBuffer> SampleChip(Array& array) {
  constexpr std::size_t kSamples = 64;
  const Geometry& geometry = array.profile().geometry;
  std::vector<PageId> written;
  for (BlockId block; block.value < geometry.blocks; ++block) {
    if (array.image().state(block).health != BlockHealth::kGood) continue;
    for (PageId page = geometry.FirstPage(block); page < geometry.FirstPage(block + 1); ++page)
      if (array.image().state(page).stored != 0) written.push_back(page);
  }
  Programmer programmer(array);
  std::vector<ByteBuffer> pages;
  // An odd step, or all could have the same place in their blocks.
  for (std::size_t i = 0; i < written.size(); i += written.size() / kSamples | 1) {
    const Bytes page = programmer.Read(written[i]);
    pages.emplace_back(page.begin(), page.end());
  }
  return pages;
}

}  // namespace

std::vector<EccScheme> VisibleSchemes(const Profile& profile) {
  std::vector<EccScheme> schemes = SchemesFor(profile);
  std::erase(schemes, EccScheme());
  if (profile.hides_parity()) std::erase(schemes, EccScheme{EccScheme::Kind::kOnDie});
  return schemes;
}

std::optional<EccScheme> Recognise(const std::vector<ByteBuffer>& pages, const Geometry& geometry,
                                   std::vector<EccScheme> schemes) {
  std::optional<EccScheme> best;
  std::optional<EccScheme> possible;
  std::size_t most = 0;
  for (const EccScheme scheme : schemes) {
    const Votes votes = Poll(PageCode(scheme, geometry), pages);
    if (votes.convincing() && scheme == schemes.front()) return scheme;
    if (votes.doubts == 0 && !possible) possible = scheme;
    if (!votes.convincing() || votes.proofs <= most) continue;
    most = votes.proofs;
    best = scheme;
  }
  return best ? best : possible;
}

std::optional<EccScheme> Recognise(Array& array, EccScheme preferred) {
  const Profile& profile = array.profile();
  const std::vector<ByteBuffer> pages = SampleChip(array);
  if (pages.empty()) return preferred;
  std::vector<EccScheme> schemes = VisibleSchemes(profile);
  const bool visible = std::erase(schemes, preferred) != 0;
  // A scheme that has no parity to show fits anything, and so gives way to one that has proof.
  schemes.insert(schemes.begin(), visible ? preferred : EccScheme());
  const std::optional<EccScheme> found = Recognise(pages, profile.geometry, schemes);
  if (found == EccScheme()) return preferred;
  if (!found && profile.hides_parity()) return EccScheme{EccScheme::Kind::kOnDie};
  return found;
}

EccScheme ExpectedScheme(const Image& image) {
  const std::vector<EccScheme> schemes = SchemesFor(image.profile());
  const auto remembered = EccScheme::Unpack(image.state().fuses.ecc_scheme);
  if (remembered && std::ranges::count(schemes, *remembered) != 0) return *remembered;
  return LinuxScheme(image.profile());
}

Corrector::Corrector(const Geometry& geometry, EccScheme scheme,
                     const std::vector<EccScheme>& others)
    : page_bytes_(geometry.page_bytes), code_(scheme, geometry) {
  for (const EccScheme other : others) others_.emplace_back(other, geometry);
}

const PageCode* Corrector::FindOther(const std::vector<ByteBuffer>& pages) const {
  constexpr std::size_t kTries = 8;
  for (const PageCode& code : others_) {
    std::uint32_t matches = 0;
    for (std::size_t i = 0; i < std::min(pages.size(), kTries); ++i)
      matches += code.CountMatches(pages[i]);
    if (matches >= 2) return &code;
  }
  return nullptr;
}

Corrector::Result Corrector::Correct(std::vector<ByteBuffer>& pages) const {
  std::vector<ByteBuffer> mended;
  std::vector<PageCode::Outcome> outcomes;
  const auto fits = [&](const PageCode& code) {
    mended = pages;
    outcomes.clear();
    int evidence = 0;
    for (ByteBuffer& page : mended) {
      outcomes.push_back(IsErased(page) ? PageCode::Outcome() : code.Correct(page));
      evidence += outcomes.back().evidence;
    }
    return evidence >= 0;
  };
  bool trusted = fits(code_) || others_.empty();
  if (const PageCode* other = trusted ? nullptr : FindOther(pages)) trusted = fits(*other);

  Result result;
  for (std::uint32_t index = 0; index < pages.size(); ++index) {
    const PageCode::Outcome& outcome = outcomes[index];
    const bool believed = trusted || outcome.evidence >= kProof ||
                          (outcome.corrected_bits == 0 && !outcome.failed) ||
                          IsErased(Bytes(mended[index]).first(page_bytes_));
    if (outcome.failed || !believed) result.failed.push_back(index);
    if (!believed) continue;
    result.corrected_bits += outcome.corrected_bits;
    pages[index] = std::move(mended[index]);
  }
  return result;
}

}  // namespace nandbed
