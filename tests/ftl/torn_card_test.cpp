// Cuts that leave a torn block of a SmartMedia card looking whole.

#include <gtest/gtest.h>

#include "config/catalog.h"
#include "core/cells/programmer.h"
#include "tests/support/seeds.h"
#include "tests/support/test_disk.h"

namespace nandbed::testing {
namespace {

constexpr std::size_t kCardBlockBytes = 32 * kSectorBytes;
constexpr std::size_t kLastSectorAt = kCardBlockBytes - kSectorBytes;

class TornCard {
 public:
  // The seed decides which of the two copies is the lower, and how the cut tears.
  TornCard(std::uint64_t seed, Bytes contents)
      : disk_(WithBlocks(LoadProfile("K9Q1G08V0A"), 16), seed, 0, ParseFtl("ssfdc")) {
    disk_.Format();
    disk_.Mount();
    for (std::uint64_t left = 1 + seed % 7; left > 0; --left)
      EXPECT_EQ(disk_.ftl->Write(0, contents), IoStatus::kOk);
    if (seed % 2 == 0) Inject({FaultKind::kTear, 0, static_cast<std::uint64_t>(TearMode::kTorn)});
  }

  [[nodiscard]] PageId PageAt(std::size_t offset) const { return disk_.ftl->Locate(offset).page; }
  void Inject(const Fault& fault) { Programmer(disk_.array).Inject({fault}); }

  void CutTheRewrite() {
    const std::uint64_t before = disk_.flash().page_programs;
    const ByteBuffer sector(kSectorBytes, 7);
    EXPECT_EQ(disk_.ftl->Write(8 * kSectorBytes, sector), IoStatus::kOk);
    // It is the last page, or the old copy's erase if the new block was erased already.
    EXPECT_FALSE(disk_.Completes(33, [&] { (void)disk_.ftl->Flush(); }));
    EXPECT_EQ(disk_.flash().page_programs - before, 32U);
    Recover();
  }

  // In the erase of the data, once the notice has its two pages. Returns the first of them.
  std::optional<PageId> CutTheTrim() {
    EXPECT_FALSE(disk_.Completes(4, [&] { (void)disk_.ftl->Trim({0, kCardBlockBytes}); }));
    for (PageId page; page.value < disk_.image.geometry().pages(); page = page + 32) {
      if (disk_.image.state(page + 1).stored != 0 && disk_.image.state(page + 2).stored == 0)
        return page;
    }
    return std::nullopt;  // its block needed no erase, so the cut fell on its own
  }
  void Recover() { disk_.Mount(); }

  [[nodiscard]] std::optional<ByteBuffer> LastSector() const { return SectorAt(kLastSectorAt); }
  [[nodiscard]] std::optional<ByteBuffer> SectorAt(std::size_t offset) const {
    ByteBuffer data(kSectorBytes);
    if (disk_.ftl->Read(offset, data) != IoStatus::kOk) return std::nullopt;
    return data;
  }

 private:
  TestDisk disk_;
};

TEST(TornCards, KeepASectorThatIsNearlyBlank) {
  ForEachSeed(700, [](std::uint64_t seed) {
    ByteBuffer contents(kCardBlockBytes, 0xFF);
    contents[kLastSectorAt] = seed % 3 == 0 ? 0xFE : 0;
    TornCard card(seed, contents);
    card.CutTheRewrite();
    EXPECT_TRUE(card.LastSector() ==
                ByteBuffer(&contents[kLastSectorAt], contents.data() + kCardBlockBytes));
  });
}

TEST(TornCards, KeepTheLastSectorWhenAnotherPageDies) {
  ForEachSeed(700, [](std::uint64_t seed) {
    TornCard card(seed, ByteBuffer(kCardBlockBytes, 0x55));
    // After the rewrite has read it. A dead first page also looks like a bad-block mark.
    card.Inject(
        {FaultKind::kGravePage, card.PageAt(seed % 3 == 0 ? kSectorBytes : 0).value, 1 + seed % 5});
    card.CutTheRewrite();
    EXPECT_TRUE(card.LastSector() == ByteBuffer(kSectorBytes, 0x55));
  });
}

TEST(TornCards, NeverGiveDataForALastSectorThatWasLost) {
  ForEachSeed(700, [](std::uint64_t seed) {
    TornCard card(seed, ByteBuffer(kCardBlockBytes, 0x55));
    const PageId page = card.PageAt(kLastSectorAt);
    if (seed % 3 == 0) {
      for (const std::uint64_t bit : {3U, 40U}) card.Inject({FaultKind::kFlip, page.value, bit});
    } else {
      card.Inject({FaultKind::kGravePage, page.value, 0});
    }
    card.CutTheRewrite();
    EXPECT_FALSE(card.LastSector());
  });
}

TEST(TornCards, KeepANoticeWhosePageDiesAtAnyRead) {
  ForEachSeed(200, [](std::uint64_t seed) {
    TornCard card(seed, ByteBuffer(kCardBlockBytes, 0x55));
    if (const std::optional<PageId> notice = card.CutTheTrim())
      card.Inject({FaultKind::kGravePage, notice->value + (seed % 3 == 0 ? 1 : 0), seed % 13});
    card.Recover();
    for (std::size_t offset = 0; offset < kCardBlockBytes; offset += kSectorBytes) {
      const std::optional<ByteBuffer> data = card.SectorAt(offset);
      ASSERT_TRUE(data == ByteBuffer(kSectorBytes, 0x55) || data == ByteBuffer(kSectorBytes))
          << "at " << offset;
    }
  });
}

}  // namespace
}  // namespace nandbed::testing
