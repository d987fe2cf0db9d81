#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <set>

#include "core/large_page_chip.h"
#include "ftl/large_page_driver.h"
#include "ftl/page/page_ftl.h"
#include "ftl/page/record.h"
#include "tests/support/test_chip.h"

namespace nandbed::testing {

// Thrown through the FTL when the power fails.
struct PowerCut {};

// The page FTL on a chip whose programs and erases can be made to fail, or be cut short.
class TestDisk : public TestArray {
 public:
  explicit TestDisk(const Profile& profile, std::uint64_t seed = 1,
                    std::optional<std::uint32_t> bad_blocks = 0);
  ~TestDisk();

  // Each of these first powers the chip off, with no flush, and on again.
  void Format(page_ftl::Settings settings = {});
  Ftl& Mount(bool writable = true);
  Nand& PowerUp();

  // Programs and erases so far. The next one has the number operations() + 1.
  [[nodiscard]] std::uint64_t operations() const {
    return flash().page_programs + flash().block_erases;
  }

  // Where the newest copy of a logical page is.
  [[nodiscard]] PageId Find(page_ftl::LogicalPage page);
  [[nodiscard]] PageId FindDiskPage(std::uint32_t number);

  std::unique_ptr<Ftl> ftl;
  std::uint64_t cut_at = 0;
  std::set<std::uint64_t> fail_at;  // and the block stays bad

 private:
  class Saboteur;
  std::unique_ptr<Saboteur> bus_;
  std::unique_ptr<Nand> driver_;
};

}  // namespace nandbed::testing
