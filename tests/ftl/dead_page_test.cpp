#include "tests/ftl/each_disk.h"

namespace nandbed::testing {
namespace {

// Returns the offsets of the disk's pages that give an error. The others must be right.
std::vector<std::size_t> Unreadable(TestDisk& disk, Bytes contents) {
  std::vector<std::size_t> offsets;
  ByteBuffer page(disk.image.geometry().page_bytes);
  for (std::size_t at = 0; at < contents.size(); at += page.size()) {
    if (disk.ftl->Read(at, page) != IoStatus::kOk) {
      offsets.push_back(at);
    } else if (!std::ranges::equal(page, contents.subspan(at, page.size()))) {
      ADD_FAILURE() << "wrong data at " << at;
    }
  }
  return offsets;
}

class DeadPages : public EachDisk {
 protected:
  // A disk that has been overwritten until blocks were reused, and flushed.
  static ByteBuffer Use(TestDisk& disk, std::uint64_t seed) {
    Random random(seed);
    disk.Format(Roomy(seed));
    DiskModel model(disk.Mount());
    EXPECT_EQ(model.Fill(*disk.ftl, random), IoStatus::kOk);
    for (int step = 0; step < 150; ++step) EXPECT_EQ(model.Step(*disk.ftl, random), IoStatus::kOk);
    EXPECT_EQ(disk.ftl->Flush(), IoStatus::kOk);
    ByteBuffer contents(disk.ftl->disk_bytes());
    EXPECT_EQ(disk.ftl->Read(0, contents), IoStatus::kOk);
    return contents;
  }
};
NANDBED_FOR_PAGE_FTL(DeadPages);

TEST_P(DeadPages, EachInTurnCostsExactlyItsSectors) {
  ForEachSeed(2, [](std::uint64_t seed) {
    TestDisk disk = NewDisk(Chip(), seed);
    const ByteBuffer contents = Use(disk, seed);
    const Geometry& geometry = disk.image.geometry();
    // Which page holds which part of the disk.
    std::map<PageId, std::size_t> held;
    ByteBuffer page(geometry.page_bytes);
    for (std::size_t at = 0; at < contents.size(); at += page.size()) {
      if (!disk.ftl->ExtentAt({at, page.size()}).stored) continue;
      const auto index = static_cast<std::uint32_t>(at / page.size());
      held[disk.Find(page_ftl::Layout(geometry).first_disk_page() + index)] = at;
    }
    std::size_t errors = 0;
    for (PageId dead; dead.value < geometry.pages() && !HasFailure(); ++dead) {
      SCOPED_TRACE("page " + std::to_string(dead.value));
      disk.array.faults().Clear();
      disk.array.faults().Arm({{FaultKind::kGravePage, dead.value, 0}});
      EXPECT_EQ(disk.Mount(false).unattributed_pages(), 0U);
      // Where the source of a copy is still there, nothing need be lost.
      const std::vector<std::size_t> lost = Unreadable(disk, contents);
      EXPECT_TRUE(lost.empty() || (held.contains(dead) && lost == std::vector{held[dead]}));
      errors += lost.size();
    }
    EXPECT_GT(errors, held.size() * 3 / 4);
  });
}

TEST_P(DeadPages, ADeadUnflushedPageDoesNotBringBackWhatWasTrimmed) {
  TestDisk disk = NewDisk(Chip(96));
  disk.Format();
  const std::uint64_t page = disk.image.geometry().page_bytes;
  ASSERT_OK(disk.Mount().Write(0, ByteBuffer(300 * page, 1)));
  ASSERT_OK(disk.ftl->Trim({0, page}));
  ASSERT_OK(disk.ftl->Flush());
  ASSERT_OK(disk.ftl->Write(0, ByteBuffer(page, 2)));
  ASSERT_OK(disk.ftl->Trim({page, page}));
  ASSERT_OK(disk.ftl->Write(2 * page, ByteBuffer(200 * page, 3)));  // more than a sketch can tell
  const PageId dead = disk.FindFirstDiskPage();
  // Writes the bitmap, and no seal after it.
  ASSERT_FALSE(disk.Completes(3, [&] { (void)disk.ftl->Flush(); }));
  disk.array.faults().Arm({{FaultKind::kGravePage, dead.value, 0}});
  ByteBuffer found(page);
  EXPECT_TRUE(disk.Mount().Read(0, found) != IoStatus::kOk || found.front() != 1);
}

TEST_P(DeadPages, FlipsInAPageAndInItsSealDoNotPassInSilence) {
  TestDisk disk = NewDisk(Chip());
  disk.Format();
  const std::uint64_t page = disk.image.geometry().page_bytes;
  for (const std::uint8_t byte : ByteBuffer{1, 2}) {
    ASSERT_OK(disk.Mount().Write(0, ByteBuffer(4 * page, byte)));
    ASSERT_OK(disk.ftl->Flush());
  }
  const PageId data = disk.FindFirstDiskPage();
  Random random(1);
  for (const PageId dead : {data, data + 4})
    FlipBits(random, disk.image.Change(dead).cells.first(256), 40);
  ByteBuffer found(page);
  EXPECT_TRUE(disk.Mount().Read(0, found) != IoStatus::kOk || disk.ftl->unattributed_pages() != 0);
}

TEST_P(DeadPages, TheDecayOfTheWholeNewestBlockDoesNotPassInSilence) {
  TestDisk disk = NewDisk(Chip());
  disk.Format();
  const std::uint64_t page = disk.image.geometry().page_bytes;
  for (const std::uint8_t byte : ByteBuffer{1, 2}) {
    ASSERT_OK(disk.Mount().Write(0, ByteBuffer(4 * page, byte)));
    ASSERT_OK(disk.ftl->Flush());
  }
  Random random(1);
  const Geometry& geometry = disk.image.geometry();
  for (PageId dead = geometry.FirstPage(geometry.BlockOf(disk.FindFirstDiskPage()));
       disk.image.state(dead).stored != 0; ++dead)
    FlipBits(random, disk.image.Change(dead).cells.first(256), 40);
  disk.Completes(2, [&] { disk.Mount(); });
  ByteBuffer found(page);
  EXPECT_TRUE(disk.Mount().Read(0, found) != IoStatus::kOk || disk.ftl->unattributed_pages() != 0);
}

// With the tables that closing wrote, or with unflushed writes that run on into later blocks.
TEST_P(DeadPages, TheDecayOfTheBlockWithTheNewestSealDoesNotPassInSilence) {
  ForEachSeed(40, [](std::uint64_t seed) {
    Random random(seed);
    TestDisk disk = NewDisk(Chip(), seed);
    disk.Format();
    const Geometry& geometry = disk.image.geometry();
    const std::uint64_t page = geometry.page_bytes;
    for (const std::uint8_t byte : ByteBuffer{1, 2}) {
      ASSERT_OK(disk.Mount().Write(0, ByteBuffer((3 + random.Below(5U)) * page, byte)));
      ASSERT_OK(seed % 2 == 0 ? disk.ftl->Close() : disk.ftl->Flush());
    }
    if (seed % 2 != 0) {
      ASSERT_OK(disk.ftl->Write(10 * page, ByteBuffer((12 + random.Below(30U)) * page, 3)));
    }
    const BlockId block = geometry.BlockOf(disk.FindFirstDiskPage());
    for (PageId dead = geometry.FirstPage(block);
         geometry.BlockOf(dead) == block && disk.image.state(dead).stored != 0; ++dead)
      FlipBits(random, disk.image.Change(dead).cells.first(256), 40);
    ByteBuffer found(page);
    try {
      EXPECT_TRUE(disk.Mount().Read(0, found) != IoStatus::kOk ||
                  disk.ftl->unattributed_pages() != 0);
    } catch (const InputError&) {  // all of its tables were there
      EXPECT_EQ(seed % 2, 0U);
    }
  });
}

// A disk with a block open for each of six heats, which its seals do not all list.
class HotColdDeadPages : public ::testing::Test {
 protected:
  static constexpr std::size_t kPage = 2048;
  static constexpr std::uint32_t kPages = 800;

  void SetUp() override {
    disk_.Format({.capacity = contents_.size(), .gc = GcPolicy::kHotCold});
    ASSERT_OK(disk_.Mount().Write(0, contents_));
    for (int i = 0; i < 4000; ++i) Overwrite();
  }

  // Returns the offset.
  std::size_t Overwrite() {
    const std::size_t at = kPage * random_.Below(1 + random_.Below(kPages));
    const MutableBytes page = MutableBytes(contents_).subspan(at, kPage);
    ++page.front();
    EXPECT_EQ(disk_.ftl->Write(at, page), IoStatus::kOk);
    return at;
  }

  void Kill(PageId page) { disk_.array.faults().Arm({{FaultKind::kGravePage, page.value, 0}}); }

  Random random_{NumberFromEnvironment("NANDBED_SEED", 1)};
  TestDisk disk_{WithBlocks(WithPagesPerBlock(Eon(), 8), 320)};
  ByteBuffer contents_ = RandomBytes(random_, kPages* kPage);
};

TEST_F(HotColdDeadPages, EachOfTheLatestCostsExactlyItsSectors) {
  std::set<std::size_t> latest;
  while (latest.size() < 60) latest.insert(Overwrite());
  ASSERT_OK(disk_.ftl->Flush());
  for (const std::size_t at : latest) {
    disk_.array.faults().Clear();
    Kill(disk_.Mount(false).Locate(at).page);
    EXPECT_EQ(disk_.Mount(false).unattributed_pages(), 0U);
    const std::vector<std::size_t> lost = Unreadable(disk_, contents_);
    EXPECT_TRUE(lost.empty() || lost == std::vector{at}) << at;
  }
}

TEST_F(HotColdDeadPages, EachWithItsSealDoesNotPassInSilence) {
  for (int round = 0; round < 30; ++round) {
    for (int i = 0; i < 100; ++i) Overwrite();
    ASSERT_OK(disk_.ftl->Flush());
    const std::size_t at = Overwrite();
    ASSERT_OK(disk_.ftl->Flush());
    Kill(disk_.ftl->Locate(at).page);
    Kill(disk_.Find(page_ftl::kSeal));
    if (disk_.Mount(false).unattributed_pages() == 0) (void)Unreadable(disk_, contents_);
    disk_.array.faults().Clear();
    disk_.Mount();
  }
}

// About as many as a sketch can tell, so that a seal written meanwhile may fail to.
TEST(DeadCompactRecords, AreNotForgottenWhenTheirRecoveryIsCut) {
  ForEachSeed(150, [](std::uint64_t seed) {
    Random random(seed);
    TestDisk disk(WithBlocks(LoadProfile("K9Q1G08V0A"), 24), seed);
    disk.Format({.capacity = 256 * kSectorBytes});
    const ByteBuffer contents = RandomBytes(random, 256 * kSectorBytes);
    ASSERT_OK(disk.Mount().Write(0, contents));
    const PageId first = disk.FindFirstDiskPage();
    ASSERT_OK(disk.Mount().Write(kSectorBytes * 255, Bytes(contents).last(kSectorBytes)));
    for (PageId dead = first; dead < first + 32 + random.Below(8U); ++dead)
      FlipBits(random, disk.image.Change(dead).cells.first(256), 40);
    for (int cut = 0; cut < 3; ++cut) disk.Completes(2 + random.Below(8U), [&] { disk.Mount(); });
    if (disk.Mount().unattributed_pages() == 0) (void)Unreadable(disk, contents);
  });
}

TEST(DeadSsfdcPages, CostNoOtherSectorWhenTheirBlockIsReplacedAndThatIsCut) {
  ForEachSeed(40, [](std::uint64_t seed) {
    TestDisk disk(WithBlocks(LoadProfile("K9Q1G08V0A"), 24), seed, 0, ParseFtl("ssfdc"));
    disk.Format();
    const ByteBuffer contents(32 * kSectorBytes, 0x11);
    ASSERT_OK(disk.Mount().Write(0, contents));
    ASSERT_OK(disk.ftl->Flush());
    for (PageId page; page.value < disk.image.geometry().pages(); page = page + 32) {
      if (disk.image.state(page).stored == 0 || disk.image.cells(page).front() != 0x11) continue;
      for (const std::uint32_t index : {3U, 7U})
        disk.array.faults().Arm({{FaultKind::kGravePage, page.value + index, 0}});
    }
    ASSERT_OK(disk.Mount().Write(0, Bytes(contents).first(kSectorBytes)));
    ASSERT_FALSE(disk.Completes(33, [&] { (void)disk.ftl->Flush(); }));  // in the last page
    disk.Mount();
    EXPECT_THAT(Unreadable(disk, contents), ::testing::ElementsAre(3 * 512, 7 * 512));
  });
}

TEST_P(DeadPages, AnyNumberGiveErrorsOrAreCountedUntilTheDiskIsOverwritten) {
  int counted = 0;
  ForEachSeed(60, [&](std::uint64_t seed) {
    Random random(seed);
    TestDisk disk = NewDisk(Chip(), seed);
    const ByteBuffer contents = Use(disk, seed);
    for (std::uint32_t left = 2U << random.Below(7U); left > 0; --left) {
      const std::uint32_t page = random.Below(disk.image.geometry().pages());
      disk.array.faults().Arm({{FaultKind::kGravePage, page, 0}});
    }
    try {
      if (disk.Mount().unattributed_pages() == 0) return (void)Unreadable(disk, contents);
    } catch (const InputError&) {  // all of its tables are among them
      return;
    }
    ++counted;
    EXPECT_NE(disk.Mount().unattributed_pages(), 0U) << "a recovery forgot them";
    disk.array.faults().Clear();
    ASSERT_OK(disk.Mount().Write(0, contents));
    ASSERT_OK(disk.ftl->Flush());
    EXPECT_EQ(disk.Mount().unattributed_pages(), 0U);
  });
  EXPECT_GT(counted, 0);
}

}  // namespace
}  // namespace nandbed::testing
