#include "tests/support/test_disk.h"

#include "core/random.h"
#include "ftl/page/scan.h"

namespace nandbed::testing {

class TestDisk::Saboteur final : public NandBus {
 public:
  explicit Saboteur(TestDisk& disk) : disk_(disk), chip_(disk.array) {}

  void Command(std::uint8_t code) override {
    chip_.Command(code);
    const bool program = code == large_page::kProgramConfirm;
    if (!program && code != large_page::kEraseConfirm) return;
    const std::uint64_t number = disk_.operations() + 1;
    if (disk_.fail_at.contains(number)) {
      disk_.image.state(disk_.image.geometry().BlockOf(row_)).health = BlockHealth::kGrownBad;
    }
    if (number == disk_.cut_at) Cut(program, Random(disk_.image.spec().seed).Fork(number));
  }
  void Address(Bytes cycles) override {
    chip_.Address(cycles);
    if (cycles.size() < large_page::kRowCycles) return;
    const Bytes row = cycles.last(large_page::kRowCycles);
    row_ = PageId(static_cast<std::uint32_t>(row[0] | row[1] << 8 | row[2] << 16));
  }
  void Write(Bytes data) override { chip_.Write(data); }
  void Read(MutableBytes data) override { chip_.Read(data); }
  bool Ready() override { return chip_.Ready(); }
  void Wait() override { chip_.Wait(); }
  void Delay(Duration time) override { chip_.Delay(time); }

 private:
  // Mostly very early or very late, where a page almost passes for erased or for whole.
  void Cut(bool program, Random random) {
    const Timing& timing = disk_.image.profile().timing;
    const Duration whole = program ? timing.program : timing.erase;
    const Duration margin(random.Below(whole.count()) >> random.Below(14));
    chip_.Delay(random.Below(2) == 0 ? margin : whole - margin);
    chip_.Command(large_page::kReset);
    throw PowerCut();
  }

  TestDisk& disk_;
  LargePageChip chip_;
  PageId row_;
};

TestDisk::TestDisk(const Profile& profile, std::uint64_t seed,
                   std::optional<std::uint32_t> bad_blocks)
    : TestArray(profile, seed, bad_blocks) {}

TestDisk::~TestDisk() = default;

Nand& TestDisk::PowerUp() {
  ftl.reset();
  bus_ = std::make_unique<Saboteur>(*this);
  driver_ = std::make_unique<LargePageDriver>(*bus_, image.profile());
  return *driver_;
}

void TestDisk::Format(page_ftl::Settings settings) {
  if (settings.disk_bytes == 0) settings.disk_bytes = page_ftl::DiskBytesFor(image.profile());
  page_ftl::Format(PowerUp(), image.counters().ecc, settings);
}

Ftl& TestDisk::Mount(bool writable) {
  ftl = page_ftl::Mount(PowerUp(), image.counters().ecc, writable);
  return *ftl;
}

PageId TestDisk::Find(page_ftl::LogicalPage page) {
  page_ftl::PageStore store(*driver_, image.counters().ecc);
  return page_ftl::ScanChip(store, page_ftl::Layout(image.geometry())).places[page];
}

PageId TestDisk::FindDiskPage(std::uint32_t number) {
  return Find(page_ftl::Layout(image.geometry()).first_disk_page() + number);
}

}  // namespace nandbed::testing
