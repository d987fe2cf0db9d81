// SmartMedia cards, byte for byte, and the untidy dumps that real ones give.

#include <fcntl.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <fstream>

#include "device/device.h"
#include "device/dumps/dump.h"
#include "device/tools/create.h"

#include "tests/support/disk_model.h"
#include "tests/support/test_disk.h"

namespace nandbed::testing {
namespace {

using ::testing::ElementsAre;

constexpr std::size_t kPage = 528;
constexpr std::size_t kBlock = 32 * kPage;
constexpr std::size_t kDataBlock = std::size_t{32} * 512;
constexpr std::size_t kBlocks = 1024;
constexpr std::size_t kFree = 1020;  // a block that the card has not come to use

class Card : public ::testing::Test {
 protected:
  void SetUp() override {
    std::filesystem::create_directory(folder_);
    CreateOptions options = OptionsForPart("K9Q1G08V0A", kBlocks, std::nullopt, ParseFtl("ssfdc"));
    options.bad_blocks = 0;
    Manufacture(File::Open(image_, O_RDWR | O_CREAT), options);
    Device device(image_, Access::kReadWrite);
    for (const std::size_t logical : {127U, 500U, 999U})
      ASSERT_EQ(device.Write(logical * kDataBlock, Contents(logical)), IoStatus::kOk);
    ASSERT_EQ(device.Close(), IoStatus::kOk);
    Dump(image_, file_, {}, true);
    dump_.resize(kBlocks * kBlock);
    std::ifstream(file_).read(reinterpret_cast<char*>(dump_.data()), std::ssize(dump_));
    ASSERT_EQ(Block(kFree)[518], 0xFF);
  }
  void TearDown() override { std::filesystem::remove_all(folder_); }

  static ByteBuffer Contents(std::size_t logical) {
    ByteBuffer bytes(kDataBlock);
    for (std::size_t i = 0; i < bytes.size(); ++i)
      bytes[i] = static_cast<std::uint8_t>(Mix(logical << 16 | i));
    return bytes;
  }

  MutableBytes Block(std::size_t number) {
    return MutableBytes(dump_).subspan(number * kBlock, kBlock);
  }

  // The first block that carries this address field.
  MutableBytes Carrying(unsigned address) {
    for (std::size_t number = 0; number < kBlocks; ++number) {
      if (Block(number)[518] == address >> 8 && Block(number)[519] == (address & 0xFF))
        return Block(number);
    }
    throw std::runtime_error("no block carries that address");
  }

  // Loads the dump, and checks the three blocks before and after a write.
  void ExpectTheSameDisk() {
    std::ofstream(file_).write(reinterpret_cast<char*>(dump_.data()), std::ssize(dump_));
    ASSERT_EQ(Load(image_, file_, {}), ParseFtl("ssfdc"));
    for (const Access access : {Access::kReadOnly, Access::kReadWrite, Access::kReadOnly}) {
      Device device(image_, access);
      ByteBuffer read(kDataBlock);
      for (const std::size_t logical : {127U, 500U, 999U}) {
        ASSERT_EQ(device.Read(logical * kDataBlock, read), IoStatus::kOk);
        EXPECT_TRUE(read == Contents(logical)) << "logical block " << logical;
      }
      if (!device.writable()) continue;
      ASSERT_EQ(device.Write(500 * kDataBlock, Bytes(Contents(500)).first(512)), IoStatus::kOk);
      ASSERT_EQ(device.Close(), IoStatus::kOk);
    }
  }

  const std::filesystem::path folder_ = ::testing::TempDir() + "card-" + std::to_string(getpid());
  const std::filesystem::path image_ = folder_ / "card.img";
  const std::filesystem::path file_ = folder_ / "card.bin";
  ByteBuffer dump_;
};

ByteBuffer Part(Bytes bytes, std::size_t start, std::size_t count) {
  return {&bytes[start], &bytes[start] + count};
}

TEST_F(Card, HasTheStandardCis) {
  EXPECT_THAT(Part(dump_, 0, 10),
              ElementsAre(0x01, 0x03, 0xD9, 0x01, 0xFF, 0x18, 0x02, 0xDF, 0x01, 0x20));
  EXPECT_EQ(Part(dump_, 0, 256), Part(dump_, 256, 256));
  EXPECT_THAT(Part(dump_, 512, 16), ElementsAre(0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0, 0, 0x0C,
                                                0xCC, 0xC3, 0, 0, 0x0C, 0xCC, 0xC3));
  EXPECT_EQ(Part(Block(1), 0, kBlock), ByteBuffer(kBlock, 0xFF)) << "some readers skip block 1";
}

TEST_F(Card, EveryPageCarriesBothAddresses) {
  for (const auto& [logical, address] :
       {std::pair(127U, 0x10FEU), {500U, 0x13E9U}, {999U, 0x17CFU}}) {
    for (std::size_t page = 0; page < 32; ++page) {
      const Bytes bytes = Carrying(address).subspan(page * kPage, kPage);
      EXPECT_EQ(Part(bytes, 0, 512), Part(Contents(logical), page * 512, 512));
      EXPECT_EQ(Part(bytes, 512, 6), ByteBuffer(6, 0xFF));
      EXPECT_THAT(Part(bytes, 518, 2), ElementsAre(address >> 8, address & 0xFF));
      EXPECT_EQ(Part(bytes, 523, 2), Part(bytes, 518, 2));
    }
  }
}

TEST_F(Card, FlippedBitsInDataEccAndStatusAreCorrected) {
  const MutableBytes block = Carrying(0x13E9);
  for (const std::size_t place : {7UL, 300UL, kPage + 525, 2 * kPage + 516, 517UL})
    block[place] ^= 0x10;
  ExpectTheSameDisk();
}

TEST_F(Card, EitherAddressCopyWillDo) {
  Carrying(0x13E9)[519] ^= 0x04;
  Carrying(0x17CF)[523] ^= 0x01;
  ExpectTheSameDisk();
}

TEST_F(Card, OfTwoWholeCopiesTheLowerCounts) {
  Copy(Carrying(0x10FE), Block(kFree));
  for (std::size_t page = 0; page < 32; ++page) {
    for (const std::size_t field : {518U, 523U})
      Copy(ByteBuffer{0x13, 0xE9}, Block(kFree).subspan(page * kPage + field));
  }
  ExpectTheSameDisk();
}

TEST_F(Card, AHalfWrittenCopyLosesEvenIfItIsLower) {
  const MutableBytes lower = Carrying(0x13E9);
  Copy(lower, Block(kFree));
  std::ranges::fill(lower.subspan(11 * kPage), 0xFF);
  ExpectTheSameDisk();
}

// A torn first page with data of FFh passes its ECC, and one field or both may be valid.
TEST_F(Card, ALonePageDoesNotMapAnUnmappedBlock) {
  for (const std::size_t field : {518U, 523U}) {
    Block(kFree)[field] = 0x10;
    Block(kFree)[field + 1] = 0x97;  // logical block 75
    ExpectTheSameDisk();
    ByteBuffer read(kDataBlock);
    ASSERT_EQ(Device(image_, Access::kReadOnly).Read(75 * kDataBlock, read), IoStatus::kOk);
    EXPECT_TRUE(read == ByteBuffer(kDataBlock));
  }
}

TEST_F(Card, TheCisMayFollowBadBlocks) {
  Copy(Block(2), Block(kFree));
  Copy(Block(0), Block(2));
  std::ranges::fill(Block(0), 0);
  std::ranges::fill(Block(1), 0);
  ExpectTheSameDisk();
}

TEST_F(Card, SequentialSectorsProgramEachPageOnce) {
  Device device(image_, Access::kReadWrite);
  const auto programs = [&] {
    return device.WithArray(
        [](Array& array) { return array.image().counters().flash.page_programs; });
  };
  const std::uint64_t before = programs();
  for (std::size_t at = 0; at < kDataBlock; at += 512)
    ASSERT_EQ(device.Write(500 * kDataBlock + at, ByteBuffer(512, 1)), IoStatus::kOk);
  ASSERT_EQ(device.Flush(), IoStatus::kOk);
  EXPECT_EQ(programs() - before, 32U);
}

TEST(DamagedCard, OutlastsTheLossOfItsCisAndAMarkOnABlockInUse) {
  TestDisk disk(WithBlocks(LoadProfile("K9Q1G08V0A"), 64), 1, 0, ParseFtl("ssfdc"));
  disk.Format();
  Random random(1);
  DiskModel model(disk.Mount());
  ASSERT_EQ(model.Fill(*disk.ftl, random), IoStatus::kOk);
  ASSERT_EQ(model.Flush(*disk.ftl), IoStatus::kOk);
  Programmer(disk.array).Inject({{FaultKind::kGravePage, 0, 0}, {FaultKind::kBadBlock, 30}});
  for (int mount = 0; mount < 2; ++mount) EXPECT_TRUE(model.Matches(disk.Mount()));
}

}  // namespace
}  // namespace nandbed::testing
