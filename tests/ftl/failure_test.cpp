#include "tests/ftl/each_disk.h"

namespace nandbed::testing {
namespace {

using page_ftl::Layout;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

class Failures : public EachDisk {};
NANDBED_FOR_BOTH_FTLS(Failures);

class Damage : public EachDisk {};
NANDBED_FOR_PAGE_FTL(Damage);

void Ruin(TestDisk& disk, PageId page, std::size_t bytes) {
  Random random(page.value);
  FlipBits(random, disk.image.Change(page).cells.first(bytes), bytes);
}

IoStatus ReadStatus(Ftl& ftl, Range range) {
  ByteBuffer data(range.length);
  return ftl.Read(range.offset, data);
}

TEST_P(Failures, AProgramOrEraseFailsAtEachPositionAndAgainDuringReplacement) {
  const Profile chip = Chip();
  for (std::uint64_t first = 1; first < 700; ++first) {
    SCOPED_TRACE("failure at operation " + std::to_string(first));
    Random random(1);
    TestDisk disk = NewDisk(chip);
    disk.FailAt({first, first + 1 + first % 7});
    disk.Format(Roomy());
    DiskModel model(disk.Mount());
    ASSERT_OK(model.Fill(*disk.ftl, random));
    while (disk.operations() < 750) ASSERT_OK(model.Step(*disk.ftl, random));
    ASSERT_OK(model.Flush(*disk.ftl));

    // Nothing may depend on the bad blocks now, and nothing may touch them again.
    std::map<BlockId, std::uint32_t> erases;
    for (BlockId block; block.value < chip.geometry.blocks; ++block) {
      if (disk.image.state(block).health == BlockHealth::kGood) continue;
      if (!Ssfdc()) (void)disk.array.Erase(block);  // SSFDC has only the mark to go by
      erases[block] = disk.image.state(block).erase_count;
    }
    ASSERT_FALSE(erases.empty());
    ASSERT_TRUE(model.Matches(disk.Mount()));
    for (int pass = 0; pass < 2; ++pass) ASSERT_OK(model.Fill(*disk.ftl, random));
    for (const auto& [block, count] : erases) ASSERT_EQ(disk.image.state(block).erase_count, count);
    ASSERT_EQ(disk.TakeViolations(), "");
  }
}

TEST_P(Failures, AFullDiskWhoseBlocksKeepFailingEndsReadOnlyWithAllItsData) {
  ForEachSeed(20, [](std::uint64_t seed) {
    Random random(seed);
    TestDisk disk = NewDisk(Chip(), seed);
    disk.Format(Roomy(seed));
    DiskModel model(disk.Mount());
    ASSERT_OK(model.Fill(*disk.ftl, random));
    std::set<std::uint64_t> failures;
    for (std::uint64_t i = 1; i <= 40; ++i)
      failures.insert(disk.operations() + 300 * i + random.Below(200U));
    disk.FailAt(failures);
    IoStatus status = IoStatus::kOk;
    while (status == IoStatus::kOk) status = model.Step(*disk.ftl, random);
    EXPECT_EQ(status, IoStatus::kReadOnly);
    EXPECT_TRUE(model.Survived(disk.Mount()));
    EXPECT_THAT(disk.ftl->read_only_reason(), HasSubstr("blocks have gone bad"));
    EXPECT_EQ(disk.ftl->Write(0, ByteBuffer(512)), IoStatus::kReadOnly);
  });
}

// The limit that docs/internals/page-ftl.md states.
TEST_P(Damage, ErasesMayFailInARowOnAFullDiskAsItsSpareBlocksAllow) {
  ForEachSeed(16, [](std::uint64_t seed) {
    Random random(seed);
    const auto [spare, failures] = seed % 2 == 0 ? std::pair(96U, 9U) : std::pair(18U, 4U);
    TestDisk disk = NewDisk(Chip(401 + spare), seed);  // one is for the FTL's tables
    disk.Format({.capacity = 400 * disk.image.geometry().block_bytes()});
    DiskModel model(disk.Mount());
    ASSERT_OK(model.Fill(*disk.ftl, random));
    const auto write = [&](std::uint32_t count) {
      const std::uint32_t page = disk.image.geometry().page_bytes;
      for (; count > 0; --count)
        ASSERT_OK(model.Write(*disk.ftl, page * random.Below(3200UL), RandomBytes(random, page)));
    };
    write(3000 + random.Below(100U));
    for (std::uint64_t erase = 1; erase <= failures; ++erase)
      disk.array.faults().Arm({{FaultKind::kFailErase, 0, erase}});
    write(500);
    EXPECT_TRUE(disk.array.faults().empty());
    EXPECT_TRUE(model.Matches(disk.Mount()));
  });
}

TEST_P(Damage, BlocksThatHoldNothingOutlastAnyRunOfFailedErases) {
  Random random(1);
  TestDisk disk = NewDisk(Chip(128));
  disk.Format({.capacity = 40 * disk.image.geometry().block_bytes()});
  DiskModel model(disk.Mount());
  for (int pass = 0; pass < 5; ++pass) ASSERT_OK(model.Fill(*disk.ftl, random));
  for (std::uint64_t erase = 1; erase <= 60; ++erase)
    disk.array.faults().Arm({{FaultKind::kFailErase, 0, erase}});
  ASSERT_OK(model.Fill(*disk.ftl, random));
  EXPECT_TRUE(disk.array.faults().empty());
  EXPECT_TRUE(model.Matches(disk.Mount()));
}

TEST_P(Damage, AnUnreadablePageCostsOnlyItsSectorsUntilEachIsRewritten) {
  Random random(1);
  TestDisk disk = NewDisk(Chip());
  disk.Format();
  const std::uint64_t page_bytes = disk.image.geometry().page_bytes;
  const std::uint64_t size = disk.Mount().disk_bytes();
  ASSERT_OK(DiskModel(*disk.ftl).Fill(*disk.ftl, random));
  const PageId ruined = disk.FindFirstDiskPage();
  Ruin(disk, ruined, 512);
  while (disk.FindFirstDiskPage() == ruined) {  // until collection has moved it
    ASSERT_EQ(ReadStatus(disk.Mount(), {0, 1}), IoStatus::kUnreadable);
    ASSERT_OK(disk.ftl->Write(page_bytes, ByteBuffer(size - page_bytes, 1)));
  }
  Ftl& ftl = disk.Mount();
  EXPECT_THAT(ftl.Check(),
              ElementsAre(std::to_string(page_bytes) + " bytes at disk offset 0 are unreadable"));
  EXPECT_EQ(ftl.Write(1, ByteBuffer(511)), IoStatus::kUnreadable);
  for (std::uint64_t offset = 0; offset < page_bytes; offset += 512) {
    EXPECT_EQ(ReadStatus(disk.Mount(), {offset, 512}), IoStatus::kUnreadable);
    ASSERT_OK(disk.ftl->Write(offset, ByteBuffer(512, 2)));
    ASSERT_OK(ReadStatus(*disk.ftl, {0, offset + 512}));
  }
}

TEST_P(Damage, AFlushedPageThatDecaysGivesAnErrorAndNotItsOlderContents) {
  TestDisk disk = NewDisk(Chip());
  disk.Format();
  ASSERT_OK(disk.Mount().Write(0, ByteBuffer(512, 1)));
  ASSERT_OK(disk.ftl->Write(0, ByteBuffer(512, 2)));
  ASSERT_OK(disk.ftl->Flush());
  Ruin(disk, disk.FindFirstDiskPage(), disk.image.geometry().raw_page_bytes());
  for (int mount = 0; mount < 3; ++mount) {
    EXPECT_EQ(ReadStatus(disk.Mount(), {0, 512}), IoStatus::kUnreadable);
  }
}

TEST_P(Damage, FlippedBitsAreCorrectedOrReportedAndNeverReturned) {
  Random random(1);
  TestDisk disk = NewDisk(Chip());
  disk.Format();
  const ByteBuffer data = RandomBytes(random, 512);
  ASSERT_OK(disk.Mount().Write(0, data));
  ASSERT_OK(disk.ftl->Flush());
  const MutableBytes cells = disk.image.Change(disk.FindFirstDiskPage()).cells;
  const ByteBuffer clean(cells.begin(), cells.end());
  const std::uint32_t strength = disk.image.profile().reliability.ecc_bits;
  Ftl& ftl = disk.Mount(false);  // or it would refresh the page
  // Enough trials past the strength for the ECC to miscorrect several.
  for (std::uint32_t trial = 0; trial < 3000; ++trial) {
    const std::uint32_t flips = std::min(trial / 20, strength + 1 + trial % 2);
    Copy(clean, cells);
    FlipBits(random, cells.first(256), flips);
    ByteBuffer found(512);
    ASSERT_EQ(ftl.Read(0, found), flips <= strength ? IoStatus::kOk : IoStatus::kUnreadable);
    ASSERT_TRUE(flips > strength || found == data);
  }
  EXPECT_GT(disk.image.counters().ecc.corrected_bits, 0U);
  EXPECT_EQ(disk.image.counters().ecc.uncorrectable, 3000 - 20 * (strength + 1));

  // Anywhere in the spare, where the parity and the record are, and in pages that are erased.
  for (std::uint32_t trial = 0; trial < 300; ++trial) {
    Copy(clean, cells);
    const Geometry& geometry = disk.image.geometry();
    FlipBits(random, cells.subspan(geometry.page_bytes, geometry.spare_bytes),
             trial % (strength + 1));
    ByteBuffer blank(cells.size(), 0xFF);
    FlipBits(random, blank, trial % (strength + 2));
    disk.array.Overwrite(PageId(geometry.pages() - 1 - trial % 16), blank);
    ByteBuffer found(512);
    ASSERT_OK(disk.Mount(false).Read(0, found));
    ASSERT_EQ(found, data);
  }
}

TEST_P(Damage, EitherCopyOfEachSheetIsEnough) {
  const Layout layout(Chip().geometry);
  for (auto copy = page_ftl::kSeal + 1; layout.IsSheet(copy); ++copy) {
    Random random(1);
    TestDisk disk = NewDisk(Chip(), 1, 1);
    disk.Format();
    DiskModel model(disk.Mount());
    ASSERT_OK(model.Fill(*disk.ftl, random));
    ASSERT_OK(model.Trim(*disk.ftl, {4096, 8192}));
    ASSERT_OK(model.Flush(*disk.ftl));
    Ruin(disk, disk.Find(copy), 512);
    EXPECT_THAT(disk.ftl->Check(), ElementsAre(HasSubstr("sheet")));
    ASSERT_TRUE(model.Matches(disk.Mount()));
    EXPECT_THAT(disk.ftl->Check(), ::testing::IsEmpty());
    for (int pass = 0; pass < 2; ++pass) ASSERT_OK(model.Fill(*disk.ftl, random));
    EXPECT_EQ(disk.TakeViolations(), "");
  }
}

TEST_P(Damage, LosingBothCopiesOfASheetStillLeavesADiskAndNoOldData) {
  for (const page_ftl::Sheet sheet : {page_ftl::Sheet(0), Layout(Chip().geometry).first_bitmap()}) {
    Random random(1);
    TestDisk disk = NewDisk(Chip(), 1, 1);
    disk.Format();
    DiskModel model(disk.Mount());
    ASSERT_OK(model.Fill(*disk.ftl, random));
    ASSERT_OK(model.Trim(*disk.ftl, {0, 4096}));
    ASSERT_OK(model.Flush(*disk.ftl));
    for (const std::uint32_t copy : {0U, 1U})
      Ruin(disk, disk.Find(Layout::CopyOf(sheet, copy)), 512);
    ByteBuffer trimmed(4096);
    EXPECT_TRUE(disk.Mount().Read(0, trimmed) != IoStatus::kOk || trimmed == ByteBuffer(4096));
    for (int pass = 0; pass < 2; ++pass) ASSERT_OK(model.Fill(*disk.ftl, random));
    EXPECT_TRUE(model.Matches(disk.Mount()));
    EXPECT_EQ(disk.TakeViolations(), "");
  }
}

}  // namespace
}  // namespace nandbed::testing
