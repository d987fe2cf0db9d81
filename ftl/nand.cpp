#include "ftl/nand.h"

namespace nandbed {

PageId Nand::PageIn(std::uint32_t plane, PageId page) const {
  const Geometry& geometry = part().geometry;
  return geometry.FirstPage(BlockId(geometry.BlockOf(page).value * planes() + plane)) +
         geometry.IndexInBlock(page);
}

CopyResult Nand::CopyPage(PageId from, PageId to, Bytes tag, ReadResult& read) {
  ByteBuffer data(profile().geometry.page_bytes);
  ByteBuffer whole_tag(tag_bytes());
  read = Read(from, data, whole_tag);
  if (!read.readable) return CopyResult::kUnreadable;
  Copy(tag, whole_tag);
  return Program(to, data, whole_tag) ? CopyResult::kDone : CopyResult::kFailed;
}

bool Nand::IsMarkedBad(BlockId block, MarkScan scan) {
  const Geometry& geometry = profile().geometry;
  const BadMark& rule = profile().bad_mark;
  for (const std::uint32_t index : rule.pages) {
    for (const std::uint32_t column : rule.columns) {
      if (scan != MarkScan::kAsShipped && column < geometry.page_bytes) continue;
      const auto look = [&] {
        std::uint8_t byte = 0;
        ReadRaw(geometry.FirstPage(block) + index, column, {&byte, 1});
        return byte;
      };
      const std::uint8_t first = look();
      if (first == 0xFF) continue;
      // The best of three, or one bad reading could condemn a good block or hide a faint mark.
      const bool second = rule.IsMark(look());
      if (second == rule.IsMark(first) ? second : rule.IsMark(look())) return true;
    }
  }
  return false;
}

void Nand::MarkBad(BlockId block) {
  // Without the erase, the mark could be one program too many, or out of order.
  (void)Erase(block);
  MarkErasedBlockBad(block);
}

void Nand::MarkErasedBlockBad(BlockId block) {
  const BadMark& rule = profile().bad_mark;
  ByteBuffer page(profile().geometry.raw_page_bytes(), 0xFF);
  page[rule.columns.front()] = 0;
  (void)ProgramRaw(profile().geometry.FirstPage(block) + rule.pages.front(), page);
}

}  // namespace nandbed
