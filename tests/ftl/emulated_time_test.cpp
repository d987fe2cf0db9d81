// How long the disk takes on the emulated clock, which is the same on every machine.

#include <fmt/format.h>

#include "tests/ftl/each_disk.h"

namespace nandbed::testing {
namespace {

template <typename Work>
std::chrono::duration<double> TimeOf(const TestDisk& disk, Work work) {
  const Duration before = disk.flash().time;
  work();
  return disk.flash().time - before;
}

// The datasheet's cycle and busy times give these rates, in KiB a second with erases included.
void ExpectRates(const char* chip, std::uint32_t planes, double write_rate, double read_rate) {
  TestDisk disk(WithBlocks(LoadProfile(chip), 512), 1, 4, ParseFtl("page"), planes);
  disk.Format();
  Ftl& ftl = disk.Mount();
  ByteBuffer data(1U << 20, 1);
  const std::uint64_t requests = ftl.disk_bytes() / data.size();
  const auto rate = [&](auto request) {
    const auto time = TimeOf(disk, [&] {
      for (std::uint64_t i = 0; i < requests; ++i) ASSERT_OK(request(i * data.size()));
      ASSERT_OK(ftl.Flush());
    });
    return static_cast<double>(requests * 1024) / time.count();
  };
  for (const char* pass : {"new", "full"}) {
    const double writing = rate([&](std::uint64_t at) { return ftl.Write(at, data); });
    const double reading = rate([&](std::uint64_t at) { return ftl.Read(at, data); });
    fmt::print("{}, --planes {}, {} disk: writes {:.0f} and reads {:.0f} KiB/s\n", chip, planes,
               pass, writing, reading);
    EXPECT_THAT(writing / write_rate, ::testing::DoubleNear(1, 0.05));
    EXPECT_THAT(reading / read_rate, ::testing::DoubleNear(1, 0.05));
  }
  EXPECT_EQ(disk.TakeViolations(), "");
}

TEST(SequentialRates, AreThoseOfTheDatasheets) {
  ExpectRates("EN27LN2G08", 1, 5981, 35'576);
  ExpectRates("EN27LN2G08", 2, 10'316, 36'523);
  ExpectRates("S8F4G08U0M", 1, 4382, 23'052);
  ExpectRates("S8F4G08U0M", 2, 7986, 27'882);
}

// A full default disk, which notes its slowest request.
class Stalls : public ::testing::Test {
 protected:
  void Fill(MountOptions options = {}) {
    disk_.Format();
    disk_.Mount(options);
    for (std::uint64_t page = 0; page < pages(); ++page) Write(page);
  }

  [[nodiscard]] std::uint64_t pages() const { return disk_.ftl->disk_bytes() / page_.size(); }
  [[nodiscard]] std::uint64_t AnyPage() { return random_.Below(pages()); }

  void Write(std::uint64_t page) {
    ++page_.front();
    Request([&] { return disk_.ftl->Write(page * page_.size(), page_); });
  }
  void Trim(std::uint64_t page) {
    Request([&] { return disk_.ftl->Trim({page * page_.size(), page_.size()}); });
  }
  void Flush() {
    Request([&] { return disk_.ftl->Flush(); });
  }

  void ExpectNone(const char* workload) {
    const double milliseconds = 1000 * std::exchange(longest_, {}).count();
    fmt::print("{}: the longest request takes {:.1f} ms\n", workload, milliseconds);
    EXPECT_LE(milliseconds, 15) << workload;
  }

  Random random_{NumberFromEnvironment("NANDBED_SEED", 1)};
  TestDisk disk_{Eon(), 1, 40};

 private:
  template <typename Work>
  void Request(Work work) {
    longest_ = std::max(longest_, TimeOf(disk_, [&] { ASSERT_OK(work()); }));
  }

  ByteBuffer page_ = ByteBuffer(2048);
  std::chrono::duration<double> longest_{};
};

TEST_F(Stalls, NoRequestWaitsForAWholeBlockToBeCollected) {
  Fill();
  for (int i = 0; i < 100'000; ++i) Write(AnyPage());
  ExpectNone("uniform writes");
  for (int i = 0; i < 30'000; ++i) {
    Write(AnyPage());
    Flush();
  }
  ExpectNone("a flush after each");
  for (int i = 0; i < 10'000; ++i) {
    const std::uint64_t page = AnyPage();
    Trim(page);
    Flush();
    Write(page);
  }
  ExpectNone("trims and flushes");
  for (int run = 0; run < 24; ++run) {
    if (run % 8 != 0) {
      ASSERT_OK(disk_.ftl->Close());
    }
    disk_.Mount();
    for (std::uint32_t i = random_.Below(60U); i > 0; --i) Write(AnyPage());
  }
  ExpectNone("short runs");
}

TEST_F(Stalls, NoRequestWaitsForAWholeBlockToBeLevelled) {
  Fill({.cycles_per_erase = 100});
  for (int i = 0; i < 200'000; ++i) Write(0);
  ExpectNone("one hot page");
  std::uint32_t moved = 0;
  for (BlockId block; block.value < 2048; ++block)
    moved += disk_.image.state(block).erase_count > 1 ? 1U : 0U;
  EXPECT_GT(moved, 500U);  // about 200 are spare
}

}  // namespace
}  // namespace nandbed::testing
