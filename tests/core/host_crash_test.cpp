#include <gmock/gmock.h>

#include "lab/torture/host_disk.h"
#include "tests/support/seeds.h"
#include "tests/support/test_chip.h"

namespace nandbed::testing {
namespace {

// A chip with no FTL, under random programs, partial programs, erases, tears and flips.
class BareChip {
 public:
  BareChip(File file, BootId boot, std::uint64_t seed)
      : file_(std::move(file)),
        random_(seed),
        host_(file_, random_.Fork(1)),
        image_(file_, true, {boot, [this] { return Sync(); }}),
        array_(image_) {}

  void Work(std::uint32_t steps) {
    for (; steps > 0; --steps) {
      const PageId page(random_.Below(image_.geometry().pages()));
      const BlockId block = image_.geometry().BlockOf(page);
      const ByteBuffer bits = RandomBytes(random_, kRawPage);
      const std::uint32_t draw = random_.Below(16U);
      if (draw == 0) array_.AbortErase(block, Array::kWhole / 2);
      if (draw == 1) Programmer(array_).Inject({{FaultKind::kFlip, page.value, 77}});
      if (draw == 2 || draw == 3) (void)array_.Erase(block);
      if (draw > 3) (void)array_.Program(page, bits);
      if (random_.Below(64U) == 0) host_.WriteBackSome();
    }
  }

  // The host crashes in the `syncs`th sync, if there are that many.
  bool Checkpoint(int syncs) {
    syncs_left_ = syncs;
    return image_.TakeCheckpoint().Commit();
  }

  [[nodiscard]] File Crash() {
    host_.WriteBackSome();
    return host_.AfterCrash();
  }

  [[nodiscard]] const File& file() const { return file_; }

  // Every cell, and all that the chip remembers of them.
  [[nodiscard]] ByteBuffer Everything() {
    ByteBuffer all;
    for (PageId page; page.value < image_.geometry().pages(); ++page) {
      const Bytes cells = array_.Peek(page);
      all.insert(all.end(), cells.begin(), cells.end());
      all.push_back(image_.state(page).programs);
      all.push_back(
          static_cast<std::uint8_t>(image_.state(image_.geometry().BlockOf(page)).erase_count));
    }
    return all;
  }

 private:
  bool Sync() {
    if (--syncs_left_ == 0) return false;
    host_.Sync();
    return true;
  }

  File file_;
  Random random_;
  torture::HostDisk host_;
  int syncs_left_ = -1;
  Image image_;
  Array array_;
};

File NewBareChip() {
  File file = NewImageFile({WithShortBlocks(Eon(6))});
  const Image stamped(file, true, {.boot = {1}});
  return file;
}

TEST(HostCrash, LeavesAChipWithoutAnFtlAsItWasAtACheckpoint) {
  ForEachSeed(100, [](std::uint64_t seed) {
    Random random(seed);
    auto chip = std::make_unique<BareChip>(NewBareChip(), BootId{1}, seed);
    for (std::uint8_t boot = 2; boot < 6; ++boot) {
      chip->Work(random.Below(60U));
      const ByteBuffer flushed = chip->Everything();
      ASSERT_TRUE(chip->Checkpoint(-1));
      chip->Work(random.Below(100U));
      const ByteBuffer later = chip->Everything();
      const int sync = random.Below(3);
      ASSERT_TRUE(sync == 0 || !chip->Checkpoint(sync));
      chip = std::make_unique<BareChip>(chip->Crash(), BootId{boot}, random.Next());
      const ByteBuffer found = chip->Everything();
      ASSERT_TRUE(found == flushed || (sync == 2 && found == later));
    }
  });
}

TEST(HostCrash, AKilledProcessLosesNothing) {
  BareChip chip(NewBareChip(), {1}, 1);
  chip.Work(50);
  ASSERT_TRUE(chip.Checkpoint(-1));
  chip.Work(50);
  EXPECT_TRUE(BareChip(chip.file().Duplicate(), {1}, 2).Everything() == chip.Everything());
}

TEST(HostCrash, AFailedSyncCountsAsOneWithinTheSameBoot) {
  BareChip chip(NewBareChip(), {1}, 1);
  chip.Work(50);
  ASSERT_TRUE(chip.Checkpoint(-1));
  const ByteBuffer flushed = chip.Everything();
  chip.Work(50);
  ASSERT_FALSE(chip.Checkpoint(1));
  EXPECT_TRUE(BareChip(chip.file().Duplicate(), {1}, 2).Everything() == flushed);
}

TEST(HostCrash, TheFileStopsAtTwiceTheChip) {
  BareChip chip(NewBareChip(), {1}, 1);
  const std::uint64_t tables = chip.file().size();
  for (int round = 0; round < 50; ++round) {
    chip.Work(100);
    ASSERT_TRUE(chip.Checkpoint(-1));
  }
  EXPECT_LE(chip.file().size() - tables, 2 * 7 * 8 * (kRawPage + 16));
}

}  // namespace
}  // namespace nandbed::testing
