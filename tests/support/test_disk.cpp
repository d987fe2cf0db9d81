#include "tests/support/test_disk.h"

#include "ftl/page/scan.h"

namespace nandbed::testing {

TestDisk::TestDisk(const Profile& profile, std::uint64_t seed,
                   std::optional<std::uint32_t> bad_blocks, FtlKind ftl_kind, std::uint32_t planes)
    : TestArray(profile, seed, bad_blocks, planes), type(*FindFtl(ftl_kind)) {}

Nand& TestDisk::PowerUp() {
  ftl.reset();
  return board_.emplace(array).nand();
}

void TestDisk::Format(FormatOptions options) {
  options.planes = image.spec().planes;
  PowerUp();
  board_->Format(type, options);
}

Ftl& TestDisk::Mount(const MountOptions& options) {
  PowerUp();
  ftl = board_->Mount(type, options);
  return *ftl;
}

void TestDisk::FailAt(std::set<std::uint64_t> numbers) {
  fail_at_ = std::move(numbers);
  array.set_observer(this);
  ArmNextFailure();
}

void TestDisk::OnOperation(const FlashEvent& event) {
  if (event.kind != FlashEvent::Kind::kRead) ArmNextFailure();
}

// Faults count programs and erases apart, so arm one of each, and take back the one left over.
void TestDisk::ArmNextFailure() {
  const auto is_failure = [](const Fault& fault) { return fault.kind >= FaultKind::kFailProgram; };
  const auto all = array.faults().all();
  image.state().fault_count =
      static_cast<std::uint32_t>(std::remove_if(all.begin(), all.end(), is_failure) - all.begin());
  if (fail_at_.contains(operations() + 1))
    array.faults().Arm({{FaultKind::kFailProgram, 0, 1}, {FaultKind::kFailErase, 0, 1}});
}

PageId TestDisk::Find(page_ftl::LogicalPage page) {
  page_ftl::PageStore store(board_->nand(), image.counters().ecc);
  const page_ftl::Scan scan = page_ftl::ScanChip(store);
  if (page != page_ftl::kSeal) return scan.places[page];
  PageId seal;
  page_ftl::Sequence newest = 0;
  for (PageId place; place < scan.stamps.limit(); ++place) {
    if (scan.stamps[place].page != page || scan.stamps[place].sequence <= newest) continue;
    newest = scan.stamps[place].sequence;
    seal = place;
  }
  return seal;
}

PageId TestDisk::FindFirstDiskPage() {
  return Find(page_ftl::Layout(image.geometry()).first_disk_page());
}

}  // namespace nandbed::testing
