#include "device/tools/dump.h"

#include <fcntl.h>
#include <unistd.h>

#include "core/cells/programmer.h"
#include "device/board.h"
#include "device/new_file.h"

namespace nandbed {
namespace {

void WriteDump(Image& image, const File& out, const DumpOptions& options) {
  Array array(image);
  array.faults().Clear();  // in this private copy
  Programmer programmer(array);
  Board board(array);
  const Geometry& geometry = image.geometry();
  std::vector<Range> passes{
      {0, options.layout == DumpLayout::kPages ? geometry.raw_page_bytes() : geometry.page_bytes}};
  if (options.layout == DumpLayout::kSplit)
    passes.push_back({geometry.page_bytes, geometry.spare_bytes});

  for (const Range columns : passes) {
    ByteBuffer bytes(columns.length * geometry.pages_per_block);
    for (BlockId block; block.value < geometry.blocks; ++block) {
      const bool left_out = options.bad != BadBlocks::kKeep && programmer.IsMarked(block);
      if (left_out && options.bad == BadBlocks::kSkip) continue;
      for (std::uint32_t index = 0; index < geometry.pages_per_block; ++index) {
        const PageId page = geometry.FirstPage(block) + index;
        const MutableBytes part =
            MutableBytes(bytes).subspan(index * columns.length, columns.length);
        if (left_out) {
          std::ranges::fill(part, 0xFF);
        } else if (options.layout == DumpLayout::kData) {
          (void)board.nand().Read(page, part, {});  // corrected, since its parity stays behind
        } else {
          Copy(programmer.Read(page).subspan(columns.offset, columns.length), part);
        }
      }
      out.Append(bytes);
      if (columns.offset == 0) options.progress((block.value + 1.0) / geometry.blocks);
    }
  }
}

}  // namespace

void Dump(const std::filesystem::path& image, const std::filesystem::path& file,
          const DumpOptions& options, bool replace) {
  const File source = OpenImageFile(image, Access::kInspect);
  Image cells(source, false);
  RequireKnownFtl(cells);
  std::error_code ignored;
  if (file == "-") {
    if (isatty(STDOUT_FILENO) != 0)
      throw InputError("a dump is not for a terminal; give a file or a pipe");
    return WriteDump(cells, File(dup(STDOUT_FILENO), "standard output"), options);
  }
  if (std::filesystem::is_fifo(file, ignored) ||
      std::filesystem::is_character_file(file, ignored)) {
    return WriteDump(cells, File::Open(file, O_WRONLY), options);
  }
  if (std::filesystem::equivalent(file, image, ignored))
    throw InputError(file.string() + ": is the image itself");
  NewFile out(file, replace);
  WriteDump(cells, out.file(), options);
  out.Publish();
}

}  // namespace nandbed
