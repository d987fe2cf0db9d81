#pragma once

#include <memory>
#include <optional>
#include <set>

#include "device/board.h"
#include "ftl/page/record.h"
#include "tests/support/test_chip.h"

namespace nandbed::testing {

// An FTL on a chip whose programs and erases can be made to fail, or be cut short.
class TestDisk : public TestArray, private Observer {
 public:
  explicit TestDisk(const Profile& profile, std::uint64_t seed = 1,
                    std::optional<std::uint32_t> bad_blocks = 0,
                    FtlKind ftl_kind = ParseFtl("page"), std::uint32_t planes = 1);

  // Each of these first powers the chip off, with no flush, and on again.
  void Format(FormatOptions options = {});
  Ftl& Mount(bool writable = true) { return Mount({.writable = writable}); }
  Ftl& Mount(const MountOptions& options);
  Nand& PowerUp();

  // Programs and erases so far.
  [[nodiscard]] std::uint64_t operations() const {
    return flash().page_programs + flash().block_erases;
  }
  // The operations with these numbers, from 1, fail, and their blocks stay bad.
  void FailAt(std::set<std::uint64_t> numbers);

  // Runs `work` with a cut armed for its `after`th operation. Returns false if the cut struck.
  template <typename Work>
  bool Completes(std::uint64_t after, Work work) {
    image.state().cut_after = after;
    try {
      work();
    } catch (const PowerCut&) {
      board_->chip().PowerOff();
      return false;
    }
    image.state().cut_after = 0;
    return true;
  }

  // Where the newest copy of one of the page FTL's logical pages is.
  [[nodiscard]] PageId Find(page_ftl::LogicalPage page);
  [[nodiscard]] PageId FindFirstDiskPage();

  const FtlType& type;
  std::unique_ptr<Ftl> ftl;

 private:
  void OnOperation(const FlashEvent& event) override;
  void OnViolation(Violation /*violation*/, Duration /*time*/) override {}
  void ArmNextFailure();

  std::optional<Board> board_;
  std::set<std::uint64_t> fail_at_;
};

}  // namespace nandbed::testing
