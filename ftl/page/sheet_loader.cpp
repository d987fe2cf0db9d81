#include "ftl/page/sheet_loader.h"

#include <fmt/format.h>

#include <algorithm>

#include "config/error.h"

namespace nandbed::page_ftl {
namespace {

// Lays the sheets over a scan.
class SheetLoader {
 public:
  SheetLoader(PageStore& store, const Layout& layout, Recovered& state)
      : store_(store), layout_(layout), state_(state), bytes_(store.geometry().page_bytes) {}

  void LoadAll() {
    std::vector<Sheet> lost_tables;
    for (Sheet sheet; sheet < layout_.sheet_limit(); ++sheet) {
      const Sequence written = ReadNewestSoundCopy(sheet);
      if (sheet >= layout_.first_bitmap()) {
        written != 0 ? ApplyBitmap(sheet, written) : DistrustPages(sheet);
      } else if (written != 0) {
        ApplyTable(sheet, written);
      } else {
        lost_tables.push_back(sheet);
      }
    }
    for (const Sheet sheet : lost_tables) GuessTable(sheet);
  }

 private:
  // Leaves the copy in bytes_ and returns its sequence, or 0 if there is none.
  Sequence ReadNewestSoundCopy(Sheet sheet) {
    ByteBuffer bytes(bytes_.size());
    Sequence newest = 0;
    std::uint32_t sound = 0;
    for (std::uint32_t copy = 0; copy < Layout::kCopies; ++copy) {
      const LogicalPage page = Layout::CopyOf(sheet, copy);
      const PageId place = state_.scan.places[page];
      if (!OnFlash(place) || store_.Read(place, page, bytes) != kNoSectors) continue;
      if (!store_.last_read_fading()) ++sound;
      if (state_.scan.sequences[page] < newest) continue;
      newest = state_.scan.sequences[page];
      bytes_.swap(bytes);
    }
    if (newest != 0) ReadHeader();
    // A bitmap is first written when something in it is trimmed.
    const bool expected = sheet < layout_.first_bitmap() || LastWritten(sheet) != 0;
    if (expected && sound < Layout::kCopies) state_.damaged_sheets.push_back(sheet);
    return newest;
  }

  [[nodiscard]] Sequence LastWritten(Sheet sheet) const {
    return std::max(state_.scan.sequences[Layout::CopyOf(sheet, 0)],
                    state_.scan.sequences[Layout::CopyOf(sheet, 1)]);
  }

  void ReadHeader() {
    SheetHeader header;
    std::memcpy(&header, bytes_.data(), sizeof header);
    if (header.magic == SheetHeader{}.magic && header.version > kFormatVersion) {
      throw InputError(
          fmt::format("page FTL format version {} is newer than this nandbed reads ({})",
                      header.version, kFormatVersion));
    }
    if (header.magic != SheetHeader{}.magic || header.blocks != store_.geometry().blocks ||
        header.disk_bytes == 0 || header.disk_bytes > layout_.MaxDiskBytes(header.blocks) ||
        kGcPolicies.NameOf(header.gc).empty()) {
      throw InputError("damaged: the page FTL's tables do not describe this chip");
    }
    state_.settings = {header.disk_bytes, header.gc};
  }

  void ApplyTable(Sheet sheet, Sequence written) {
    layout_.ForEachBlock(sheet, [&](std::uint32_t position, BlockId block) {
      BlockEntry entry = GetBlockEntry(bytes_, position);
      if (state_.scan.opened[block] >= written) ++entry.erases;  // at least once since
      state_.blocks[block] = entry;
      most_erases_ = std::max(most_erases_, entry.erases);
    });
  }

  // Factory marks are still there. Blocks that went bad later will fail again.
  void GuessTable(Sheet sheet) {
    layout_.ForEachBlock(sheet, [&](std::uint32_t, BlockId block) {
      state_.blocks[block] = {most_erases_, store_.nand().IsMarkedBad(block, MarkScan::kSpareOnly)};
    });
  }

  void ApplyBitmap(Sheet sheet, Sequence written) {
    layout_.ForEachPage(sheet, [&](std::uint32_t position, LogicalPage page) {
      if (state_.scan.sequences[page] > written) return;
      PageId& place = state_.scan.places[page];
      if (!GetBitmapBit(bytes_, position)) {
        place = kUnmapped;
      } else if (place == kUnmapped) {
        place = kLost;
      }
    });
  }

  // Without the bitmap, any page older than it may have been trimmed.
  void DistrustPages(Sheet sheet) {
    const Sequence written = LastWritten(sheet);
    layout_.ForEachPage(sheet, [&](std::uint32_t, LogicalPage page) {
      PageId& place = state_.scan.places[page];
      if (place != kUnmapped && state_.scan.sequences[page] < written) place = kLost;
    });
  }

  PageStore& store_;
  const Layout& layout_;
  Recovered& state_;
  ByteBuffer bytes_;
  std::uint32_t most_erases_ = 0;
};

}  // namespace

void LoadSheets(PageStore& store, const Layout& layout, Recovered& state) {
  SheetLoader(store, layout, state).LoadAll();
}

}  // namespace nandbed::page_ftl
