// How harsh a cut is, and what the library says of a failure.

#include <random>
#include <set>

#include "each_chip.h"

namespace nandbed {
namespace {

constexpr std::uint32_t kTears = 60;

// Cuts the power in the program of `page`.
void Tear(Flash& flash, std::uint32_t page, const Buffer& data) {
  flash.CutAfter(1);
  ASSERT_EQ(flash.ProgramPage(page, data), NANDBED_POWER_OFF);
  flash.PowerOn();
}

Buffer ReadRaw(Flash& flash, std::uint32_t page) {
  Buffer bytes(flash.geometry().page_bytes + flash.geometry().spare_bytes);
  EXPECT_EQ(nandbed_page_read_raw(flash.get(), page, 0, bytes.data(), bytes.size()), NANDBED_OK);
  return bytes;
}

TEST_P(EachChip, ACleanCutDoesAllOfAProgramOrNone) {
  flash_.Inject("tear=clean");
  std::set<nandbed_look> looks;
  for (std::uint32_t page = page_; page < page_ + kTears; ++page) {
    Tear(flash_, page, data_);
    looks.insert(flash_.last_cut().look);
    if (flash_.last_cut().look == NANDBED_LOOK_UNTOUCHED) {
      ASSERT_EQ(ReadRaw(flash_, page), Buffer(geometry_.page_bytes + geometry_.spare_bytes, 0xFF));
      ASSERT_EQ(flash_.ProgramPage(page, data_), NANDBED_OK);
    }
    for (int read = 0; read < 20; ++read) ASSERT_EQ(flash_.ReadPage(page, read_), NANDBED_OK);
    EXPECT_EQ(read_, data_);
  }
  EXPECT_THAT(looks, ElementsAre(NANDBED_LOOK_UNTOUCHED, NANDBED_LOOK_WHOLE));
  EXPECT_EQ(flash_.stats().violations, 0U);
}

TEST_P(EachChip, ACleanCutDoesAllOfAnEraseOrNone) {
  flash_.Inject("tear=clean");
  std::set<nandbed_look> looks;
  for (std::uint32_t cut = 0; cut < kTears; ++cut) {
    if (flash_.IsErased(page_)) {
      ASSERT_EQ(flash_.ProgramPage(page_, data_), NANDBED_OK);
    }
    const Buffer before = ReadRaw(flash_, page_);
    flash_.CutAfter(1);
    ASSERT_EQ(flash_.EraseBlock(5), NANDBED_POWER_OFF);
    flash_.PowerOn();
    const nandbed_cut last = flash_.last_cut();
    EXPECT_EQ(last.operation, NANDBED_OPERATION_ERASE);
    looks.insert(last.look);
    EXPECT_EQ(ReadRaw(flash_, page_),
              last.look == NANDBED_LOOK_WHOLE ? Buffer(before.size(), 0xFF) : before);
  }
  EXPECT_THAT(looks, ElementsAre(NANDBED_LOOK_UNTOUCHED, NANDBED_LOOK_WHOLE));
}

TEST_P(EachChip, ATornPageStaysAsItIs) {
  flash_.Inject("tear=torn");
  std::set<nandbed_look> looks;
  for (std::uint32_t page = page_; page < page_ + kTears; ++page) {
    Tear(flash_, page, data_);
    looks.insert(flash_.last_cut().look);
    EXPECT_EQ(flash_.page_state(page).condition, NANDBED_PAGE_TORN);
    const Buffer first = ReadRaw(flash_, page);
    ASSERT_EQ(nandbed_age(flash_.get(), 0, 3UL * 86400), NANDBED_OK);
    for (int read = 0; read < 20; ++read) ASSERT_EQ(ReadRaw(flash_, page), first);
  }
  EXPECT_EQ(looks.size(), 3U);
}

TEST_P(EachChip, AWeakPageGivesWayAtTheReadThatItsStateForetells) {
  int whole = 0;
  for (std::uint32_t page = page_; page < page_ + kTears; ++page) {
    Tear(flash_, page, data_);
    const nandbed_cut cut = flash_.last_cut();
    ASSERT_EQ(cut.number, page - page_ + 1);
    ASSERT_EQ(cut.page, page);
    if (cut.look != NANDBED_LOOK_WHOLE) continue;
    ++whole;
    const std::uint64_t reads_before = flash_.stats().page_reads;
    const std::uint32_t foretold = flash_.page_state(page).reads_left;
    for (int look = 0; look < 20; ++look)
      ASSERT_EQ(flash_.page_state(page).condition, NANDBED_PAGE_WEAK);
    ASSERT_EQ(flash_.stats().page_reads, reads_before);

    const Buffer first = ReadRaw(flash_, page);
    std::uint32_t sound = 1;
    while (sound < 20 && ReadRaw(flash_, page) == first) ++sound;
    EXPECT_EQ(sound, foretold);
    const nandbed_page_state state = flash_.page_state(page);
    EXPECT_EQ(state.condition, NANDBED_PAGE_GAVE_WAY);
    EXPECT_EQ(state.cut, cut.number);
    const std::string story = "torn by cut " + std::to_string(cut.number) +
                              ", looked whole, gave way at its " + std::to_string(sound + 1);
    EXPECT_THAT(state.text, testing::StartsWith(story));
    if (flash_.ReadPage(page, read_) == NANDBED_OK) continue;  // a 1-bit ECC can be fooled
    EXPECT_THAT(flash_.message(),
                testing::AllOf(HasSubstr("page " + std::to_string(page)), HasSubstr(story)));
  }
  EXPECT_GT(whole, 3);
}

TEST_P(EachChip, TellsOfTwoProgramsWithDifferentDataUntilAnErase) {
  ASSERT_EQ(flash_.ProgramPage(page_, data_), NANDBED_OK);
  ASSERT_EQ(flash_.ProgramPage(page_, data_), NANDBED_OK);
  EXPECT_EQ(flash_.page_state(page_).condition, NANDBED_PAGE_PROGRAMMED);
  ASSERT_EQ(flash_.ProgramPage(page_ + 1, data_), NANDBED_OK);
  ASSERT_EQ(flash_.ProgramPage(page_ + 1, Pattern(data_.size(), 9)), NANDBED_OK);
  EXPECT_EQ(flash_.page_state(page_ + 1).condition, NANDBED_PAGE_OVERPROGRAMMED);
  const bool allowed = flash_.stats().violations == 0;
  EXPECT_THAT(flash_.page_state(page_ + 1).text,
              HasSubstr(allowed ? "twice with different data, which the chip allows"
                                : "breaks the chip's rules"));
  ASSERT_EQ(flash_.EraseBlock(5), NANDBED_OK);
  EXPECT_STREQ(flash_.page_state(page_ + 1).text, "erased");
}

TEST_P(EachChip, NamesTheCauseOfAFailure) {
  flash_.Inject("fail-program=1");
  ASSERT_EQ(flash_.ProgramPage(page_, data_), NANDBED_FAILED);
  EXPECT_EQ(flash_.message(), "the program of page " + std::to_string(page_) +
                                  " failed: block 5 went bad through an injected fault");
  ASSERT_EQ(nandbed_age(flash_.get(), 1'000'000, 0), NANDBED_OK);
  ASSERT_EQ(flash_.EraseBlock(6), NANDBED_FAILED);
  EXPECT_EQ(flash_.message(), "the erase of block 6 failed: block 6 is worn out");
  flash_.PowerOff();
  ASSERT_EQ(flash_.EraseBlock(7), NANDBED_POWER_OFF);
  EXPECT_EQ(flash_.message(), "the power is off: cut 1 fell between operations");
}

TEST_P(EachChip, ACutThatChangesNothingTakesNoBlame) {
  flash_.Inject("tear=torn");
  std::uint32_t page = page_;
  for (Tear(flash_, page, data_); flash_.last_cut().look != NANDBED_LOOK_PARTIAL;)
    Tear(flash_, ++page, data_);
  const std::uint64_t culprit = flash_.last_cut().number;
  int harmless = 0;
  for (std::uint32_t attempt = 0; attempt < kTears; ++attempt) {
    ASSERT_EQ(flash_.EraseBlock(9), NANDBED_OK);  // so that the next tear is another
    Flash copy = flash_.Copy();
    copy.CutAfter(1);
    ASSERT_EQ(copy.EraseBlock(5), NANDBED_POWER_OFF);
    const bool untouched = copy.last_cut().look == NANDBED_LOOK_UNTOUCHED;
    harmless += untouched ? 1 : 0;
    EXPECT_EQ(copy.page_state(page).cut, untouched ? culprit : culprit + 1);
  }
  EXPECT_GT(harmless, 0);
}

TEST(Causes, ACleanCutDoesBothPlanesOrNeither) {
  std::set<nandbed_condition> seen;
  for (std::uint32_t seed = 1; seed <= 40; ++seed) {
    Flash flash = Flash::InMemory({.seed = seed, .blocks = 16, .bad_blocks = -1});
    flash.Inject("tear=clean");
    flash.CutAfter(1 + seed % 2);
    for (const bool second : {false, true}) {
      flash.Command(second ? 0x81 : 0x80);
      flash.Address(Buffer{0, 0, static_cast<std::uint8_t>(second ? 192 : 128), 0, 0});
      flash.DataIn(Pattern(2048, 1));
      flash.Command(second ? 0x10 : 0x11);
      flash.Wait();
    }
    ASSERT_EQ(flash.stats().power_cuts, 1U);
    EXPECT_EQ(flash.page_state(128).condition, flash.page_state(192).condition);
    seen.insert(flash.page_state(128).condition);
  }
  EXPECT_THAT(seen, ElementsAre(NANDBED_PAGE_ERASED, NANDBED_PAGE_PROGRAMMED));
}

TEST(Causes, AFlipOrANewTagIsNoSecondProgramOfTheData) {
  Flash flash = Small();
  flash.Inject("flip=64:0:0");
  ASSERT_EQ(flash.ProgramPage(64, Pattern(2048, 2)), NANDBED_OK);
  EXPECT_THAT(flash.page_state(64).text, testing::Not(HasSubstr("different data")));
  for (const std::uint8_t tag : Buffer{0xF0, 0x00})
    ASSERT_EQ(flash.ProgramPage(65, Pattern(2048, 2), Buffer{tag}), NANDBED_OK);
  EXPECT_EQ(flash.page_state(65).condition, NANDBED_PAGE_PROGRAMMED);
}

// The figures of docs/reference/library.md.
TEST_P(EachChip, OnlyAOneBitEccIsOftenFooledByATear) {
  flash_.Inject("tear=torn");
  std::mt19937 random(1);  // NOLINT(cert-msc32-c, cert-msc51-cpp, bugprone-random-generator-seed)
  Buffer data = data_;
  int fooled = 0;
  for (std::uint32_t page = 0; page < 600; ++page) {
    for (std::uint8_t& byte : data) byte = static_cast<std::uint8_t>(random());
    Tear(flash_, page, data);
    if (flash_.ReadPage(page, read_) == NANDBED_OK && read_ != data &&
        read_ != Buffer(data.size(), 0xFF))
      ++fooled;
  }
  RecordProperty("fooled", fooled);
  EXPECT_EQ(fooled > 6, geometry_.ecc_bits == 1) << fooled;
}

TEST(Causes, ADiskErrorNamesItsPage) {
  Flash flash = Small("EN27LN2G08", "page");
  const Buffer data = Pattern(2048, 3);
  ASSERT_EQ(flash.Write(4096, data), NANDBED_OK);
  ASSERT_EQ(flash.Flush(), NANDBED_OK);
  std::uint32_t page = 64 * 64 - 1;
  while (flash.page_state(page).condition == NANDBED_PAGE_ERASED) --page;
  --page;  // the last is the flush's seal
  flash.Inject("gravepages=" + std::to_string(page) + ":0");
  Buffer read(8192);
  ASSERT_EQ(flash.Read(0, read), NANDBED_UNREADABLE);
  EXPECT_THAT(flash.message(),
              HasSubstr("offset 4096 is in page " + std::to_string(page) + ": reads as random"));
}

TEST(Causes, EachViolationIsToldOnceWithItsPage) {
  Flash flash = Small();
  using Told = std::vector<std::pair<std::string, std::uint32_t>>;
  Told told;
  const auto note = [](nandbed_device* device, const char* rule, std::uint32_t page, void* list) {
    static_cast<Told*>(list)->emplace_back(rule, page);
    nandbed_page_state state;
    EXPECT_EQ(nandbed_get_page_state(device, page, &state), NANDBED_OK);
  };
  nandbed_on_violation(flash.get(), note, &told);
  for (const std::uint32_t page : {70U, 66U})
    ASSERT_EQ(flash.ProgramPage(page, Pattern(2048, 1)), NANDBED_OK);
  flash.Command(0x42);
  EXPECT_EQ(told, (Told{{"page-order", 66}, {"unknown-command", 66}}));
}

TEST(Causes, ManyViolationsDoNotDriveOutACut) {
  Flash flash = Small();
  Tear(flash, 64, Pattern(2048, 1));
  for (int i = 0; i < 5000; ++i) flash.Command(0x42);
  EXPECT_EQ(flash.Copy().page_state(64).cut, 1U);
}

}  // namespace
}  // namespace nandbed
