#include "ftl/page/sheet_writer.h"

#include <algorithm>
#include <cassert>

namespace nandbed::page_ftl {

SheetWriter::SheetWriter(PageMap& map, const Layout& layout, const Geometry& geometry,
                         const Settings& settings)
    : map_(map),
      layout_(layout),
      header_{.blocks = geometry.blocks,
              .disk_bytes = settings.disk_bytes,
              .gc = settings.gc,
              .log_blocks = static_cast<std::uint8_t>(settings.log_blocks)},
      bytes_(geometry.page_bytes) {}

bool SheetWriter::WriteCopy(Stream stream, LogicalPage copy) {
  const Sheet sheet = Layout::SheetIn(copy);
  std::ranges::fill(bytes_, 0);
  std::memcpy(bytes_.data(), &header_, sizeof header_);
  if (sheet < layout_.first_bitmap()) {
    layout_.ForEachBlock(sheet, [&](std::uint32_t position, BlockId block) {
      PutBlockEntry(bytes_, position, map_.pool().entry(block), header_.gc);
    });
  } else {
    layout_.ForEachPage(sheet, [&](std::uint32_t position, LogicalPage page) {
      if (map_.PlaceOf(page) != kUnmapped) SetBitmapBit(bytes_, position);
    });
  }
  return map_.Append(stream, copy, bytes_);
}

bool SheetWriter::Save(Stream stream, Sheet sheet) {
  // First, so that a block that fails on the way makes the sheet due again.
  if (sheet < layout_.first_bitmap()) map_.pool().NoteSaved(sheet);
  for (std::uint32_t copy = 0; copy < Layout::kCopies; ++copy) {
    if (!WriteCopy(stream, Layout::CopyOf(sheet, copy))) return false;
  }
  if (sheet == unsaved_trims_) {
    unsaved_trims_.reset();
    map_.NoteTrimsSaved();
  }
  return true;
}

void SheetWriter::NoteTrim(LogicalPage page) {
  assert(!unsaved_trims_ || unsaved_trims_ == layout_.SheetAbout(page));
  unsaved_trims_ = layout_.SheetAbout(page);
}

bool SheetWriter::SaveTrims(Stream stream) {
  return !unsaved_trims_ || Save(stream, *unsaved_trims_);
}

}  // namespace nandbed::page_ftl
