#include "device/board.h"
#include "tests/support/seeds.h"
#include "tests/support/test_chip.h"

namespace nandbed::testing {
namespace {

// Pure noise would seldom finish a sequence, so most cycles follow one, and any may be dropped.
class Monkey {
 public:
  Monkey(Array& array, std::uint64_t seed) : array_(array), random_(seed), chip_(PowerUp(array)) {}

  void Step() {
    try {
      if (random_.Below(4) == 0) Meddle();
      chip_->nand_bus() != nullptr ? RawSequence() : OneNandSequence();
    } catch (const PowerCut&) {
      CyclePower();
    }
  }

  std::uint64_t cycles = 0;

 private:
  template <typename T>
  T OneOf(std::initializer_list<T> values) {
    return values.begin()[random_.Below(values.size())];
  }

  void CyclePower() {
    chip_->PowerOff();
    chip_ = PowerUp(array_);
  }

  void Meddle() {
    const int choice = random_.Below(40);
    if (choice == 0) CyclePower();
    if (choice == 1) array_.image().state().cut_after = 1 + random_.Below(3U);
    if (choice == 2) array_.image().state().fuses = {};
    for (const Pin pin : {Pin::kChipEnable, Pin::kWriteProtect, Pin::kReset}) {
      chip_->Set(pin, (pin != Pin::kChipEnable) != (random_.Below(20) == 0));
    }
    chip_->Delay(Duration(random_.Below(3'000'000) >> random_.Below(16)));
  }

  void RawSequence() {
    // Numbers are commands; aN is N address cycles, w data in, r data out and . a wait.
    std::string_view steps = OneOf({"00 a5 30 . r",
                                    "00 a4 . r",
                                    "01 80 a4 w 10 .",
                                    "50 a4 . r",
                                    "80 a5 w 10 .",
                                    "80 a5 w 15 .",
                                    "80 a5 w 85 a2 w 11 . 81 a5 w 10 .",
                                    "60 a3 d0 .",
                                    "60 a3 60 a3 d0",
                                    "60 a3 d1 . 60 a3 d0 .",
                                    "00 a5 30 . 31 . r 31 . 3f . r",
                                    "60 a3 60 a3 33 . 31 . 00 a5 05 a2 e0 r",
                                    "00 a5 32 . 00 a5 35 . 85 a5 11 . 85 a5 10",
                                    "00 a5 35 . r 85 a5 w 10 .",
                                    "8b a5 10 .",
                                    "70 r",
                                    "f1 r",
                                    "78 a3 r",
                                    "7a a3 r",
                                    "90 a1 r",
                                    "ec a1 . r",
                                    "ed a1 . 05 a2 e0 r",
                                    "ee a1 . r",
                                    "ef a1 w .",
                                    "23 a3 24 a3",
                                    "2a",
                                    "2c",
                                    "29 17 04 19",
                                    "4c 03 1d 41 80 a5 10 .",
                                    "da",
                                    "ff .",
                                    "ff"});
    NandBus& bus = *chip_->nand_bus();
    while (!steps.empty()) {
      const std::string step(TakeUntil(steps, ' '));
      if (random_.Below(30) == 0) continue;
      if (random_.Below(60) == 0) bus.Command(static_cast<std::uint8_t>(random_.Next()));
      if (step == ".") {
        bus.Wait();
        continue;
      }
      ByteBuffer data(random_.Below(8) == 0 ? random_.Below(2400U) : OneOf({1U, 4U}),
                      OneOf<std::uint8_t>({0, 1, 3, 9, 11, 0x5A}));
      if (step == "w") {
        bus.Write(data);
      } else if (step == "r") {
        bus.Read(data);
      } else if (step.front() == 'a') {
        data.resize(static_cast<std::size_t>(step[1] - '0'));
        for (std::uint8_t& byte : data)
          byte = OneOf<std::uint8_t>({0, 0, 0, 0, 0, 1, 8, 0x3F, 0x40, 0x90, 0xC0,
                                      static_cast<std::uint8_t>(random_.Next())});
        bus.Address(data);
      } else {
        bus.Command(static_cast<std::uint8_t>(std::stoi(step, nullptr, 16)));
      }
      ++cycles;  // a run of data counts once
    }
  }

  void Poke(int address, int value) {
    if (random_.Below(20) == 0) value = random_.Below(0x10000);
    chip_->onenand_bus()->Poke(
        static_cast<WordAddress>(address),
        ByteBuffer{static_cast<std::uint8_t>(value), static_cast<std::uint8_t>(value >> 8)});
    ++cycles;
  }

  void OneNandSequence() {
    for (int i = random_.Below(4); i > 0; --i) {
      Poke(OneOf({0xF100, 0xF102, 0xF103, 0xF107, 0xF24C, random_.Below(0x10000)}),
           random_.Below(8));
    }
    if (random_.Below(4) == 0) Poke(0xF200, 0x0800 | random_.Below(0x0800));
    if (random_.Below(20) == 0) Poke(0xF221, random_.Below(0x10000));
    if (random_.Below(5) == 0) Poke(0, OneOf({0x00, 0xE0, 0x90, 0xF0}));
    Poke(0xF241, 0);
    Poke(0xF220, OneOf({0x00, 0x13, 0x80, 0x80, 0x1A, 0x1B, 0x23, 0x23, 0x23, 0x2A,
                        0x2C, 0x71, 0x94, 0x95, 0x95, 0xB0, 0x30, 0xF0, 0xF3, 0x65}));
    if (random_.Below(4) != 0) chip_->Wait();
    const auto address = static_cast<WordAddress>(
        OneOf({0, 0x1FE, 0x5FE, 0x9FE, 0x8000, 0x804E, 0xF240, 0xFFFE, random_.Below(0x10000)}));
    ByteBuffer words(2 * (random_.Below(16) == 0 ? random_.Below(1100U) : 4), 0x5A);
    random_.Below(2) == 0 ? chip_->onenand_bus()->Peek(address, words)
                          : chip_->onenand_bus()->Poke(address, words);
    ++cycles;
  }

  Array& array_;
  Random random_;
  std::unique_ptr<Chip> chip_;
};

class RandomCycles : public ::testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(Each, RandomCycles,
                         ::testing::Values("EN27LN2G08", "S8F4G08U0M", "KFM1216Q2A", "K9Q1G08V0A"),
                         [](const auto& test) { return test.param; });

// The sanitizer build runs this too.
TEST_P(RandomCycles, AMillionLeaveAWholeImage) {
  ForEachSeed(10, [](std::uint64_t seed) {
    TestArray chip(WithBlocks(LoadProfile(GetParam()), 7), seed, 1);
    Monkey monkey(chip.array, seed);
    while (monkey.cycles < 100'000) monkey.Step();
    EXPECT_GT(chip.flash().page_programs, 100U);
    EXPECT_GT(chip.flash().block_erases, 100U);
    EXPECT_GT(chip.array.violations(), 100U);
    EXPECT_NO_THROW(Image(chip.file, false));
  });
}

}  // namespace
}  // namespace nandbed::testing
