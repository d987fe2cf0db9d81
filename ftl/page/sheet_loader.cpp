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
      : store_(store), layout_(layout), state_(state) {}

  void LoadAll() {
    std::vector<Sheet> lost_tables;
    for (Sheet sheet; sheet < layout_.sheet_limit(); ++sheet) {
      const std::vector<Version> versions = ReadSoundCopies(sheet);
      if (sheet < layout_.first_bitmap()) {
        versions.empty() ? lost_tables.push_back(sheet) : ApplyTable(sheet, versions.back());
      } else if (versions.empty()) {
        DistrustPages(sheet);
      } else {
        // The older one first, to learn which trims only a page in doubt has.
        if (versions.back().in_flight) ApplyBitmap(sheet, versions.front());
        ApplyBitmap(sheet, versions.back());
      }
    }
    for (const Sheet sheet : lost_tables) GuessTable(sheet);
  }

 private:
  struct Version {
    ByteBuffer bytes;
    Sequence written = 0;
    bool in_flight = false;
  };

  // The newest comes last.
  std::vector<Version> ReadSoundCopies(Sheet sheet) {
    const Scan& scan = state_.scan;
    std::vector<Version> versions;
    std::uint32_t sound = 0;
    for (std::uint32_t copy = 0; copy < Layout::kCopies; ++copy) {
      const LogicalPage page = Layout::CopyOf(sheet, copy);
      if (!OnFlash(scan.places[page])) continue;
      if (page == scan.in_flight && scan.in_flight_contents) {
        versions.push_back({scan.in_flight_contents->data, scan.sequences[page], true});
        continue;
      }
      ByteBuffer bytes(store_.geometry().page_bytes);
      if (store_.Read(scan.places[page], page, bytes) != kNoSectors) continue;
      if (!store_.last_read_fading() && page != scan.in_flight) ++sound;
      versions.push_back({std::move(bytes), scan.sequences[page]});
    }
    std::ranges::sort(versions, {}, &Version::written);
    if (!versions.empty()) ReadHeader(versions.back().bytes);
    // A bitmap is first written when something in it is trimmed.
    const bool expected = sheet < layout_.first_bitmap() || LastWritten(sheet) != 0;
    if (expected && sound < Layout::kCopies) state_.damaged_sheets.push_back(sheet);
    return versions;
  }

  [[nodiscard]] Sequence LastWritten(Sheet sheet) const {
    return std::max(state_.scan.sequences[Layout::CopyOf(sheet, 0)],
                    state_.scan.sequences[Layout::CopyOf(sheet, 1)]);
  }

  void ReadHeader(Bytes bytes) {
    SheetHeader header;
    std::memcpy(&header, bytes.data(), sizeof header);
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
    state_.settings = {header.disk_bytes, header.gc, header.log_blocks};
  }

  void ApplyTable(Sheet sheet, const Version& version) {
    layout_.ForEachBlock(sheet, [&](std::uint32_t position, BlockId block) {
      BlockEntry entry = GetBlockEntry(version.bytes, position, state_.settings.gc);
      if (state_.scan.opened[block] >= version.written) {
        ++entry.erases;  // at least once since
        entry.heat = kUnknownHeat;
      }
      state_.blocks[block] = entry;
      most_erases_ = std::max(most_erases_, entry.erases);
    });
  }

  // Factory marks are still there. Blocks that went bad later will fail again.
  void GuessTable(Sheet sheet) {
    state_.guessed_bad_blocks = true;
    layout_.ForEachBlock(sheet, [&](std::uint32_t, BlockId block) {
      state_.blocks[block] = {most_erases_, store_.nand().IsMarkedBad(block, MarkScan::kSpareOnly)};
    });
  }

  void ApplyBitmap(Sheet sheet, const Version& version) {
    Scan& scan = state_.scan;
    layout_.ForEachPage(sheet, [&](std::uint32_t position, LogicalPage page) {
      if (scan.sequences[page] > version.written) return;
      PageId& place = scan.places[page];
      if (GetBitmapBit(version.bytes, position)) {
        if (place == kUnmapped) place = kLost;
        return;
      }
      if (version.in_flight && OnFlash(place)) scan.pinned.insert(store_.geometry().BlockOf(place));
      place = kUnmapped;
      scan.sequences[page] = version.written;
    });
  }

  // Without the bitmap, any page older than it may have been trimmed.
  void DistrustPages(Sheet sheet) {
    const Sequence written = LastWritten(sheet);
    layout_.ForEachPage(sheet, [&](std::uint32_t, LogicalPage page) {
      PageId& place = state_.scan.places[page];
      if (place == kUnmapped || state_.scan.sequences[page] >= written) return;
      // Until the loss is recorded, only its record tells it from a page that was never written.
      if (OnFlash(place)) state_.audit.sealed_blocks.insert(store_.geometry().BlockOf(place));
      place = kLost;
    });
  }

  PageStore& store_;
  const Layout& layout_;
  Recovered& state_;
  std::uint32_t most_erases_ = 0;
};

}  // namespace

void LoadSheets(PageStore& store, const Layout& layout, Recovered& state) {
  SheetLoader(store, layout, state).LoadAll();
}

}  // namespace nandbed::page_ftl
