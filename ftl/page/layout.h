#pragma once

#include <cstdint>

#include "config/geometry.h"
#include "ftl/page/record.h"

namespace nandbed::page_ftl {

// One page's worth of the FTL's own tables. Each is stored twice.
using Sheet = Id<struct SheetTag>;

// How logical pages are numbered. It follows from the geometry alone, so that the tables can be
// found before anything has been read from them.
//
//   seal | block table sheets, two copies each | bitmap sheets, two copies each | the disk
class Layout {
 public:
  static constexpr std::uint32_t kCopies = 2;
  static constexpr std::uint32_t kSheetHeaderBytes = 32;
  // Beyond the blocks that a full disk fills: two open for writing and two for collection.
  static constexpr std::uint32_t kWorkingBlocks = 4;
  // With no more free blocks than this, a failure and a few cuts could use up all of them.
  static constexpr std::uint32_t kFewFreeBlocks = 3;

  explicit Layout(const Geometry& geometry)
      : geometry_(geometry),
        first_bitmap_(DivideUp(geometry.blocks, blocks_per_sheet())),
        sheet_limit_(first_bitmap_ + DivideUp(geometry.pages(), pages_per_sheet())),
        first_disk_page_(CopyOf(sheet_limit_, 0)) {}

  [[nodiscard]] std::uint32_t blocks_per_sheet() const { return body_bytes() / 4; }
  [[nodiscard]] std::uint32_t pages_per_sheet() const { return body_bytes() * 8; }
  [[nodiscard]] Sheet first_bitmap() const { return first_bitmap_; }
  [[nodiscard]] Sheet sheet_limit() const { return sheet_limit_; }
  [[nodiscard]] LogicalPage first_disk_page() const { return first_disk_page_; }

  [[nodiscard]] LogicalPage EndOfDisk(std::uint64_t disk_bytes) const {
    return first_disk_page_ +
           static_cast<std::uint32_t>(DivideUp<std::uint64_t>(disk_bytes, geometry_.page_bytes));
  }

  [[nodiscard]] static LogicalPage CopyOf(Sheet sheet, std::uint32_t copy) {
    return LogicalPage(1 + kCopies * sheet.value + copy);
  }
  [[nodiscard]] bool IsSheet(LogicalPage page) const {
    return page != kSeal && page < first_disk_page_;
  }
  [[nodiscard]] static Sheet SheetIn(LogicalPage page) { return Sheet((page.value - 1) / kCopies); }

  [[nodiscard]] Sheet SheetAbout(BlockId block) const {
    return Sheet(block.value / blocks_per_sheet());
  }
  [[nodiscard]] Sheet SheetAbout(LogicalPage disk_page) const {
    return first_bitmap_ + (disk_page.value - first_disk_page_.value) / pages_per_sheet();
  }

  // Calls `visit(position in the sheet, block)` for each block that a table sheet describes.
  template <typename Visitor>
  void ForEachBlock(Sheet sheet, Visitor visit) const {
    BlockId block(sheet.value * blocks_per_sheet());
    for (std::uint32_t i = 0; i < blocks_per_sheet() && block.value < geometry_.blocks; ++i) {
      visit(i, block);
      ++block;
    }
  }

  // The same for the disk pages of a bitmap sheet.
  template <typename Visitor>
  void ForEachPage(Sheet sheet, Visitor visit) const {
    LogicalPage page = first_disk_page_ + (sheet.value - first_bitmap_.value) * pages_per_sheet();
    for (std::uint32_t i = 0; i < pages_per_sheet() && page.value < geometry_.pages(); ++i) {
      visit(i, page);
      ++page;
    }
  }

  [[nodiscard]] std::uint32_t table_blocks() const {
    return DivideUp(first_disk_page_.value, geometry_.pages_per_block);
  }

  // The largest disk that this many good blocks can keep writable.
  [[nodiscard]] std::uint64_t MaxDiskBytes(std::uint32_t good_blocks,
                                           std::uint32_t log_blocks = 0) const {
    if (log_blocks != 0) {  // a merge takes one more
      const std::uint32_t own = kWorkingBlocks + table_blocks() + log_blocks + 1;
      return (good_blocks - std::min(good_blocks, own)) * geometry_.block_bytes();
    }
    const std::uint64_t own_pages =
        std::uint64_t{kWorkingBlocks} * geometry_.pages_per_block + first_disk_page_.value;
    const std::uint64_t pages = std::uint64_t{good_blocks} * geometry_.pages_per_block;
    return pages > own_pages ? (pages - own_pages) * geometry_.page_bytes : 0;
  }

 private:
  [[nodiscard]] std::uint32_t body_bytes() const {
    return geometry_.page_bytes - kSheetHeaderBytes;
  }

  Geometry geometry_;
  Sheet first_bitmap_;
  Sheet sheet_limit_;
  LogicalPage first_disk_page_;
};

}  // namespace nandbed::page_ftl
