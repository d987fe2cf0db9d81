#include <gmock/gmock.h>
#include <unistd.h>

#include "tests/support/errors.h"
#include "tests/support/test_chip.h"

namespace nandbed::testing {
namespace {

using ::testing::HasSubstr;

std::string RefusalToOpen(const File& file) {
  return RefusalOf([&] { Image(file, true); });
}

TEST(Image, KeepsCellsWearAndTimeAcrossReopening) {
  TestArray chip(Eon(4), 77);
  ASSERT_TRUE(chip.array.Erase(BlockId(1)));
  ASSERT_TRUE(chip.array.Program(PageId(70), ByteBuffer(2112, 0x5A)));
  chip.array.AdvanceTo(Duration(123));

  Image again(chip.file, false);
  EXPECT_EQ(again.spec().seed, 77U);
  EXPECT_EQ(again.geometry().blocks, 4U);
  EXPECT_EQ(again.state(BlockId(1)).erase_count, 1U);
  EXPECT_EQ(Array(again).now(), Duration(123));
  EXPECT_EQ(Array(again).Read(PageId(70))[2111], 0x5A);
  EXPECT_EQ(chip.flash().page_reads, 0U) << "a read-only image changed the file";
}

TEST(Image, AnyChangedByteOfTheHeadIsNoticed) {
  const File file = NewImageFile({Eon(2)});
  for (std::uint64_t offset = 0; offset < 4096; ++offset) {
    ByteBuffer byte(1);
    ASSERT_EQ(file.ReadAt(offset, byte), 1U);
    file.WriteAt(offset, ByteBuffer{static_cast<std::uint8_t>(byte[0] ^ 0x10)});
    ASSERT_THAT(RefusalToOpen(file), ::testing::StartsWith("test.img: ")) << offset;
    file.WriteAt(offset, byte);
  }
  EXPECT_EQ(RefusalToOpen(file), "(accepted)");
}

TEST(Image, ATruncatedFileIsCalledThat) {
  TestArray chip(Eon(2));
  const File& file = chip.file;
  const off_t blank = file.Status().st_size;
  ASSERT_TRUE(chip.array.Program(PageId(0), ByteBuffer(kRawPage)));
  for (const off_t size :
       {file.Status().st_size - 1, blank, blank - 1, off_t{4096}, off_t{100}, off_t{10}}) {
    ASSERT_EQ(ftruncate(file.descriptor(), size), 0);
    EXPECT_THAT(RefusalToOpen(file), HasSubstr("truncated")) << size;
  }
}

TEST(Image, ANewerFormatIsCalledThat) {
  const File file = NewImageFile({Eon(2)});
  file.WriteAt(8, ByteBuffer{3});
  EXPECT_THAT(RefusalToOpen(file), HasSubstr("version 3 is newer"));
}

TEST(Image, ImpossibleTableEntriesAreDamage) {
  TestArray chip(Eon(2));
  chip.image.Change(PageId(100)).state.stored = 7;
  EXPECT_THAT(RefusalToOpen(chip.file), HasSubstr("damaged: the image's entry for page 100"));
  chip.image.state(BlockId(1)).pages_reached = 65;
  EXPECT_THAT(RefusalToOpen(chip.file), HasSubstr("damaged: the image's entry for block 1"));
}

}  // namespace
}  // namespace nandbed::testing
