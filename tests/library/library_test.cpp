// The installed headers, and nothing else of ours.

#include <csetjmp>
#include <filesystem>
#include <thread>
#include <vector>

#include "each_chip.h"

namespace nandbed {
namespace {

INSTANTIATE_TEST_SUITE_P(Library, EachChip,
                         testing::Values("EN27LN2G08", "S8F4G08U0M", "K9Q1G08V0A", "KFM1216Q2A"),
                         [](const auto& test) { return test.param; });

TEST_P(EachChip, KeepsAPageAndItsTagUntilAnErase) {
  const Buffer tag = Pattern(geometry_.tag_bytes, 2);
  Buffer read_tag(tag.size());
  ASSERT_GE(tag.size(), 9U);
  EXPECT_TRUE(flash_.IsErased(page_));
  ASSERT_EQ(flash_.ProgramPage(page_, data_, tag), NANDBED_OK);
  ASSERT_EQ(flash_.ReadPage(page_, read_, read_tag), NANDBED_OK);
  EXPECT_EQ(read_, data_);
  EXPECT_EQ(read_tag, tag);
  EXPECT_FALSE(flash_.IsErased(page_));
  EXPECT_FALSE(flash_.IsBad(5));
  ASSERT_EQ(flash_.EraseBlock(5), NANDBED_OK);
  EXPECT_TRUE(flash_.IsErased(page_));
  EXPECT_EQ(flash_.stats().violations, 0U);
}

TEST_P(EachChip, ReportsCorrectedBitsAndUnreadablePages) {
  const std::string flip = "flip=" + std::to_string(page_);
  std::uint32_t corrected = 0;
  ASSERT_EQ(flash_.ProgramPage(page_, data_), NANDBED_OK);
  flash_.Inject(flip + ":0:0");
  ASSERT_EQ(flash_.ReadPage(page_, read_, {}, &corrected), NANDBED_OK);
  EXPECT_EQ(read_, data_);
  EXPECT_EQ(corrected, 1U);
  for (std::uint32_t byte = 1; byte <= geometry_.ecc_bits; ++byte)
    flash_.Inject(flip + ":" + std::to_string(byte) + ":3");
  EXPECT_EQ(flash_.ReadPage(page_, read_), NANDBED_UNREADABLE);
}

TEST_P(EachChip, ReportsAFailedProgramAndKeepsABadMark) {
  flash_.Inject("fail-program=1");
  EXPECT_EQ(flash_.ProgramPage(page_, data_), NANDBED_FAILED);
  flash_.MarkBad(7);
  EXPECT_TRUE(flash_.IsBad(7));
  EXPECT_TRUE(flash_.Copy().IsBad(7));
}

TEST_P(EachChip, TearsThePageInFlightAtACut) {
  flash_.CutAfter(2);
  ASSERT_EQ(flash_.ProgramPage(page_, data_), NANDBED_OK);
  EXPECT_EQ(flash_.ProgramPage(page_ + 1, data_), NANDBED_POWER_OFF);
  EXPECT_EQ(flash_.ReadPage(page_, read_), NANDBED_POWER_OFF);
  flash_.PowerOn();
  ASSERT_EQ(flash_.ReadPage(page_, read_), NANDBED_OK);
  EXPECT_EQ(read_, data_);
  EXPECT_EQ(flash_.stats().power_cuts, 1U);
}

TEST_P(EachChip, MovesRawPagesAndCountsErases) {
  Buffer raw = data_;
  raw.resize(geometry_.page_bytes + geometry_.spare_bytes, 0xFF);
  ASSERT_EQ(nandbed_page_program_raw(flash_.get(), page_, raw.data()), NANDBED_OK);
  Buffer part(4);
  ASSERT_EQ(nandbed_page_read_raw(flash_.get(), page_, 2, part.data(), part.size()), NANDBED_OK);
  EXPECT_THAT(part, ElementsAre(22, 29, 36, 43));

  std::uint32_t erases = 0;
  ASSERT_EQ(nandbed_age(flash_.get(), 40, 0), NANDBED_OK);
  flash_.Inject("fail-erase=1");
  ASSERT_EQ(nandbed_clear_faults(flash_.get()), NANDBED_OK);
  ASSERT_EQ(flash_.EraseBlock(5), NANDBED_OK);
  ASSERT_EQ(nandbed_get_erase_count(flash_.get(), 5, &erases), NANDBED_OK);
  EXPECT_EQ(erases, 41U);
}

TEST_P(EachChip, RefusesWhatIsOutOfRange) {
  EXPECT_THROW((void)flash_.EraseBlock(64), FlashError);
  EXPECT_THROW((void)flash_.ReadPage(64 * geometry_.pages_per_block, read_), FlashError);
  EXPECT_THROW((void)flash_.ProgramPage(0, data_, Buffer(geometry_.tag_bytes + 1)), FlashError);
  EXPECT_THROW((void)flash_.disk_bytes(), FlashError);
  EXPECT_EQ(flash_.stats().page_programs, 0U);
}

TEST(Library, DrivesBothKindsOfBus) {
  Flash raw = Small();
  Buffer id(5);
  raw.Command(0x90);
  raw.Address(Buffer{0});
  raw.DataOut(id);
  EXPECT_THAT(id, ElementsAre(0xc8, 0xda, 0x90, 0x95, 0x44));

  Flash words = Small("KFM1216Q2A");
  std::vector<std::uint16_t> maker(1);
  words.Peek(0xf000, maker);
  EXPECT_THAT(maker, ElementsAre(0xec));
  EXPECT_THROW(words.Command(0x90), FlashError);
  EXPECT_THROW(raw.Peek(0xf000, maker), FlashError);
}

TEST(Library, AnEraseTakesItsTimeAndWriteProtectShowsInTheStatus) {
  Flash flash = Small();
  const auto ready_after = [&](std::uint64_t nanoseconds) {
    int ready = -1;
    EXPECT_EQ(nandbed_bus_delay(flash.get(), nanoseconds), NANDBED_OK);
    EXPECT_EQ(nandbed_bus_ready(flash.get(), &ready), NANDBED_OK);
    return ready;
  };
  flash.Command(0x60);
  flash.Address(Buffer{0x40, 0, 0});
  flash.Command(0xd0);
  EXPECT_EQ(ready_after(1'999'000), 0);
  EXPECT_EQ(ready_after(1000), 1);

  Buffer status(1);
  ASSERT_EQ(nandbed_bus_pin(flash.get(), NANDBED_PIN_WP, 0), NANDBED_OK);
  flash.Command(0x70);
  flash.DataOut(status);
  EXPECT_THAT(status, ElementsAre(0x40));
}

TEST(Library, AgeingABusyChipNeverTurnsItsClockBack) {
  Flash raw = Small();
  raw.Command(0x60);
  raw.Address(Buffer{0x40, 0, 0});
  raw.Command(0xd0);
  Flash words = Small("KFM1216Q2A");
  words.Poke(0xf220, std::vector<std::uint16_t>{0x0000});  // load a page
  for (Flash* flash : {&raw, &words}) {
    ASSERT_EQ(nandbed_age(flash->get(), 0, 1000), NANDBED_OK);
    flash->Wait();
    ASSERT_EQ(nandbed_bus_delay(flash->get(), 1), NANDBED_OK);
    EXPECT_EQ(flash->stats().time_ns / 1'000'000'000, 1000U);
  }
}

TEST(Library, NamesEveryRule) {
  const Flash flash = Small();
  std::vector<std::string> names;
  while (const char* name = nandbed_rule_name(names.size())) {
    EXPECT_EQ(flash.violations(name), 0U);
    names.emplace_back(name);
  }
  EXPECT_THAT(names, testing::Contains("page-order"));
}

TEST(Library, CountsViolationsByName) {
  Flash flash = Small();
  const Buffer data(2048);
  ASSERT_EQ(flash.ProgramPage(3, data), NANDBED_OK);
  (void)flash.ProgramPage(2, data);
  EXPECT_EQ(flash.violations("page-order"), 1U);
  EXPECT_THROW((void)flash.violations("no-such-rule"), FlashError);
}

TEST(Library, ADiskOutlivesACutAndALookAtItsChip) {
  Flash flash = Small("EN27LN2G08", "page");
  const Buffer data = Pattern(5000, 3);
  Buffer read(data.size());
  ASSERT_EQ(flash.Write(777, data), NANDBED_OK);
  EXPECT_FALSE(flash.IsBad(3));
  flash.PowerOff();
  EXPECT_EQ(flash.Read(777, read), NANDBED_POWER_OFF);
  flash.PowerOn();
  ASSERT_EQ(flash.Read(777, read), NANDBED_OK);
  EXPECT_EQ(read, data);
  ASSERT_EQ(flash.Trim(0, 8192), NANDBED_OK);
  ASSERT_EQ(flash.Flush(), NANDBED_OK);
  flash.PowerOff();
  flash.PowerOn();
  ASSERT_EQ(flash.Read(777, read), NANDBED_OK);
  EXPECT_EQ(read, Buffer(data.size()));
  EXPECT_EQ(flash.stats().violations, 0U);
}

TEST(Library, CopiesShareNothingAcrossThreads) {
  Flash start = Small();
  ASSERT_EQ(start.ProgramPage(64, Buffer(2048, 0x11)), NANDBED_OK);
  std::vector<std::jthread> threads;
  threads.reserve(4);
  for (std::uint8_t fill = 0; fill < 4; ++fill) {
    threads.emplace_back([fill, flash = start.Copy()]() mutable {
      Buffer read(2048);
      EXPECT_EQ(flash.ProgramPage(65, Buffer(2048, fill)), NANDBED_OK);
      EXPECT_EQ(flash.ReadPage(64, read), NANDBED_OK);
      EXPECT_EQ(read, Buffer(2048, 0x11));
      EXPECT_EQ(flash.ReadPage(65, read), NANDBED_OK);
      EXPECT_EQ(read, Buffer(2048, fill));
    });
  }
  threads.clear();
  EXPECT_TRUE(start.IsErased(65));
}

TEST(Library, AFileIsKeptLockedAndNeverReplaced) {
  const std::string path = testing::TempDir() + "library-" + std::to_string(getpid()) + ".img";
  const Buffer data = Pattern(2048, 4);
  Buffer read(data.size());
  {
    Flash flash = Flash::Create(path, {.blocks = 64, .bad_blocks = -1});
    EXPECT_EQ(flash.ProgramPage(64, data), NANDBED_OK);
    EXPECT_THROW(Flash::Open(path), FlashError);
  }
  EXPECT_THROW(Flash::Create(path), FlashError);
  EXPECT_EQ(Flash::Open(path).ReadPage(64, read), NANDBED_OK);
  EXPECT_EQ(read, data);
  std::filesystem::remove(path);
}

TEST(Library, TheCallbackAtACutMayLeaveByLongjmp) {
  const Flash flash = Small();
  std::jmp_buf reboot;
  nandbed_on_cut(
      flash.get(),
      [](nandbed_device*, void* target) { std::longjmp(*static_cast<std::jmp_buf*>(target), 1); },
      &reboot);
  ASSERT_EQ(nandbed_cut_after(flash.get(), 1), NANDBED_OK);
  if (setjmp(reboot) == 0) {
    (void)nandbed_block_erase(flash.get(), 2);
    FAIL() << "the call returned";
  }
  EXPECT_EQ(nandbed_power_on(flash.get()), NANDBED_OK);
  EXPECT_EQ(nandbed_block_erase(flash.get(), 2), NANDBED_OK);
}

TEST(Library, BadArgumentsGiveAStatusAndAReason) {
  nandbed_error error{};
  const nandbed_options options{.chip = "EN27LN2G80"};
  EXPECT_EQ(nandbed_create(nullptr, &options, &error), nullptr);
  EXPECT_THAT(error.message, HasSubstr("EN27LN2G08"));
  EXPECT_EQ(nandbed_open(nullptr, nullptr), nullptr);
  EXPECT_EQ(nandbed_bus_wait(nullptr), NANDBED_INVALID);

  const Flash flash = Small();
  EXPECT_EQ(nandbed_get_stats(flash.get(), nullptr), NANDBED_INVALID);
  EXPECT_EQ(nandbed_bus_read(flash.get(), nullptr, 1), NANDBED_INVALID);
  EXPECT_EQ(nandbed_inject(flash.get(), "weakblocks=64:1"), NANDBED_INVALID);
  EXPECT_THAT(nandbed_message(flash.get()), HasSubstr("64"));
}

TEST(Library, ClosingReportsACutInTheLastFlush) {
  nandbed_options options{};
  options.blocks = 32;
  options.ftl = "page";
  for (const bool cut : {false, true}) {
    nandbed_device* device = nandbed_create(nullptr, &options, nullptr);
    ASSERT_EQ(nandbed_disk_write(device, 0, "data", 4), NANDBED_OK);
    ASSERT_EQ(nandbed_cut_after(device, cut ? 1 : 100), NANDBED_OK);
    EXPECT_EQ(nandbed_close(device), cut ? NANDBED_POWER_OFF : NANDBED_OK);
  }
}

}  // namespace
}  // namespace nandbed
