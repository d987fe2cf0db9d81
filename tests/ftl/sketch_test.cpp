#include "ftl/page/sketch.h"

#include <gmock/gmock.h>

#include "tests/support/seeds.h"

namespace nandbed::testing {
namespace {

using page_ftl::Sketch;

// The smallest, for 512-byte pages.
constexpr std::size_t kSmallSketchBytes = 480;

auto Differences(const Sketch& sketch, const std::vector<Sketch::Entry>& entries) {
  Sketch other(kSmallSketchBytes);
  for (const Sketch::Entry& entry : entries) other.Toggle(entry);
  return sketch.Differences(other, [&] { return entries; });
}

struct SketchedSet {
  SketchedSet(Random& random, std::uint32_t changes) {
    for (std::uint32_t page = 1; page <= 500; ++page) {
      const auto draw = [&] {
        return Sketch::Entry{page_ftl::LogicalPage(page),
                             page_ftl::Digest{random.Below(page_ftl::kDigestMask)}};
      };
      const Sketch::Entry entry = draw();
      sketch.Toggle(entry);
      if (page <= changes) differences.push_back(entry);
      if (page <= changes && page % 2 == 0) continue;
      other.push_back(page <= changes ? differences.emplace_back(draw()) : entry);
    }
  }

  Sketch sketch{kSmallSketchBytes};
  std::vector<Sketch::Entry> other;
  std::vector<Sketch::Entry> differences;
};

TEST(Sketch, AlwaysTellsOneReplacedPage) {
  ForEachSeed(20'000, [](std::uint64_t seed) {  // in some, both entries share all their cells
    Random random(seed);
    Sketch sketch(kSmallSketchBytes);
    const Sketch::Entry sealed{page_ftl::LogicalPage(9), page_ftl::Digest{random.Below(1U << 22)}};
    const Sketch::Entry older{sealed.page, page_ftl::Digest{random.Below(1U << 22)}};
    sketch.Toggle(sealed);
    const auto found = Differences(sketch, {older});
    ASSERT_TRUE(found && found->size() == 2 && std::ranges::count(*found, sealed) == 1);
  });
}

TEST(Sketch, TellsTheExactDifferencesOrNone) {
  int told = 0;
  ForEachSeed(500, [&](std::uint64_t seed) {
    Random random(seed);
    const SketchedSet set(random, static_cast<std::uint32_t>(seed % 100));
    const auto found = Differences(Sketch(set.sketch.bytes()), set.other);
    if (!found) return;
    ASSERT_THAT(*found, ::testing::UnorderedElementsAreArray(set.differences));
    ++told;
  });
  EXPECT_GT(told, 100);  // 60 cells hold about 45 entries, which 30 changes make
}

}  // namespace
}  // namespace nandbed::testing
