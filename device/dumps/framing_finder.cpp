#include "device/dumps/framing_finder.h"

#include <set>

#include "core/ecc/page_code.h"
#include "device/dumps/jffs2.h"
#include "device/dumps/ubi.h"

namespace nandbed {
namespace {

using PageSizes = std::set<std::pair<std::uint32_t, std::uint32_t>>;

PageSizes LikelySizes(Bytes file) {
  PageSizes sizes{{512, 16},   {1024, 32},    {2048, 32},    {2048, 64},   {2048, 112}, {2048, 128},
                  {4096, 64},  {4096, 128},   {4096, 218},   {4096, 224},  {4096, 232}, {4096, 256},
                  {8192, 128}, {8192, 256},   {8192, 436},   {8192, 448},  {8192, 512}, {8192, 640},
                  {8192, 744}, {16384, 1216}, {16384, 1280}, {16384, 1664}};
  const std::uint64_t spacing = ubi::HeaderSpacing(file);
  const std::uint64_t block = std::bit_floor(spacing);
  for (std::uint32_t page = 1024; block != 0 && page <= 16384; page *= 2) {
    const std::uint64_t spare = page * (spacing - block) / block;
    if (spare >= 16 && spare <= page / 4) sizes.emplace(page, spare);
  }
  return sizes;
}

std::vector<Framing> Candidates(Bytes file, const FramingHints& hints) {
  using enum DumpLayout;
  std::vector<Framing> framings;
  if (hints.layout.value_or(kData) == kData) framings.emplace_back();
  if (hints.layout == kData) return framings;
  for (const auto& [page, spare] :
       hints.geometry ? PageSizes{{hints.geometry->page_bytes, hints.geometry->spare_bytes}}
                      : LikelySizes(file)) {
    for (const DumpLayout layout : {kPages, kInterleaved, kSplit}) {
      const bool same_as_pages = layout == kInterleaved && page == kSectorBytes && !hints.layout;
      if (hints.layout.value_or(layout) == layout && !same_as_pages &&
          (layout != kSplit || file.size() % (page + spare) == 0))
        framings.push_back({layout, page, spare});
    }
  }
  return framings;
}

std::vector<std::uint64_t> SampleOffsets(Bytes file) {
  constexpr std::size_t kSamples = 48;
  constexpr std::size_t kLeastBytes = 16;
  std::vector<std::uint64_t> written;
  for (std::uint64_t at = 0; at < file.size(); at += kSectorBytes) {
    // Neither erased nor zero, nor just the marker that JFFS2 puts in a clean block's spare.
    const Bytes part = Part(file, at, kSectorBytes);
    if (std::ranges::equal(part.subspan(1), part.first(part.size() - 1))) continue;
    std::size_t marked = 0;
    std::size_t end = 0;
    for (; end < part.size() && marked < kLeastBytes; ++end) marked += part[end] != 0xFF ? 1U : 0U;
    if (marked == kLeastBytes) written.push_back(at + end - 1);
  }
  std::vector<std::uint64_t> offsets;
  for (std::size_t i = 0; i < written.size(); i += written.size() / kSamples | 1)
    offsets.push_back(written[i]);
  return offsets;
}

std::vector<ByteBuffer> PagesAt(Bytes file, const Framing& framing,
                                const std::vector<std::uint64_t>& offsets) {
  std::set<std::uint64_t> numbers;
  for (const std::uint64_t offset : offsets) numbers.insert(framing.PageAt(offset));
  std::vector<ByteBuffer> pages;
  for (const std::uint64_t number : numbers)
    if (number < framing.CountPages(file)) pages.push_back(framing.RawPage(file, number));
  return pages;
}

// The share of pages, in percent, with some right parity.
std::uint64_t ScoreByEcc(const std::vector<ByteBuffer>& pages, const Framing& framing) {
  constexpr std::size_t kProbes = 6;
  std::uint64_t best = 0;
  for (const EccScheme scheme :
       framing.has_spares() ? SchemesFor(framing.geometry()) : std::vector<EccScheme>()) {
    const PageCode code(scheme, framing.geometry());
    std::uint64_t proved = 0;
    std::uint64_t matches = 0;
    for (std::size_t i = 0; i < pages.size() && (i < kProbes || matches != 0); ++i) {
      // A stride that is prime to the count, so that the first few come from all over.
      const std::uint32_t found = code.CountMatches(pages[i * 7919 % pages.size()]);
      matches += found;
      proved += found != 0 ? 1 : 0;
    }
    if (matches >= 2 && 8 * proved >= pages.size())
      best = std::max(best, 100 * proved / pages.size());
  }
  return best;
}

ByteBuffer DataAround(Bytes file, const Framing& framing, std::uint64_t offset) {
  constexpr std::uint64_t kBefore = 32 << 10;
  constexpr std::uint64_t kBytes = 256 << 10;
  ByteBuffer data;
  for (auto page = framing.PageAt(offset - std::min(offset, kBefore));
       data.size() < kBytes && page < framing.CountPages(file); ++page) {
    const ByteBuffer raw = framing.RawPage(file, page);
    data.insert(data.end(), raw.begin(), raw.begin() + framing.page_bytes);
  }
  return data;
}

template <typename Score>
std::vector<Framing> Best(const std::vector<Framing>& framings, Score score) {
  std::vector<Framing> best;
  std::uint64_t most = 1;
  for (const Framing& framing : framings) {
    const std::uint64_t points = score(framing);
    if (points > most) best.clear();
    if (points >= most) best.push_back(framing);
    most = std::max(most, points);
  }
  return best;
}

// A node that is long enough to cross pages, or else any.
std::optional<std::size_t> FindTellingNode(Bytes file) {
  const std::optional<std::size_t> first = jffs2::FindNode(file);
  for (auto at = first; at; at = jffs2::FindNode(file, *at + 1))
    if (std::min(Little(file, *at + 4), Big(file, *at + 4)) > kSectorBytes) return at;
  return first;
}

}  // namespace

std::vector<ByteBuffer> SamplePages(Bytes file, const Framing& framing) {
  return PagesAt(file, framing, SampleOffsets(file));
}

std::vector<Framing> FindFramings(Bytes file, const FramingHints& hints) {
  const std::vector<Framing> framings = Candidates(file, hints);
  const std::vector<std::uint64_t> offsets = SampleOffsets(file);
  std::vector<Framing> best = Best(framings, [&](const Framing& framing) {
    return ScoreByEcc(PagesAt(file, framing, offsets), framing);
  });
  if (!best.empty()) return best;
  const std::optional<std::size_t> table = ubi::FindTableHeader(file);
  const std::optional<std::size_t> place = table ? table : FindTellingNode(file);
  if (!place) return {};
  best = Best(framings, [&](const Framing& framing) {
    const ByteBuffer data = DataAround(file, framing, *place);
    return table ? ubi::SoundTableBytes(data) : jffs2::SoundBytes(data);
  });
  if (!best.empty() && !best.front().has_spares()) best.resize(1);
  return best;
}

}  // namespace nandbed
