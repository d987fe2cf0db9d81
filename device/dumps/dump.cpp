#include "device/dumps/dump.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include "device/dumps/block_reader.h"
#include "device/dumps/corrector.h"
#include "device/new_file.h"

namespace nandbed {
namespace {

// Those columns of each page's frame, or FFh for a block with no pages given.
ByteBuffer Framed(const std::vector<ByteBuffer>& pages, const Geometry& geometry,
                  const Framing& framing, Range columns) {
  ByteBuffer bytes(columns.length * geometry.pages_per_block, 0xFF);
  ByteBuffer frame(geometry.raw_page_bytes());
  MutableBytes rest = bytes;
  for (const ByteBuffer& page : pages) {
    framing.Frame(page, frame);
    Copy(Bytes(frame).subspan(columns.offset, columns.length), rest);
    rest = rest.subspan(columns.length);
  }
  return bytes;
}

std::vector<PageId> WriteDump(Image& image, const File& out, const DumpOptions& options) {
  Array array(image);
  const Geometry& geometry = image.geometry();
  const Framing framing{options.layout.value_or(DumpLayout::kPages), geometry.page_bytes,
                        geometry.spare_bytes};
  BlockReader reader(array, framing.has_spares() ? EccScheme() : options.ecc, options);
  const bool split = framing.layout == DumpLayout::kSplit;
  for (const bool spares : split ? std::vector{false, true} : std::vector{false}) {
    const Range columns = spares ? Range{geometry.page_bytes, geometry.spare_bytes}
                                 : Range{0, split ? geometry.page_bytes : framing.frame_bytes()};
    for (BlockId block; block.value < geometry.blocks; ++block) {
      const bool left_out =
          options.bad.value_or(BadBlocks::kKeep) != BadBlocks::kKeep && reader.IsMarked(block);
      if (left_out && options.bad == BadBlocks::kSkip) continue;
      out.Append(Framed(left_out ? std::vector<ByteBuffer>() : reader.Read(block), geometry,
                        framing, columns));
      if (!spares) options.progress((block.value + 1.0) / geometry.blocks);
    }
  }
  return reader.failed();
}

}  // namespace

std::string ListPages(const std::vector<PageId>& pages) {
  constexpr int kMostRuns = 100;
  std::string list;
  std::size_t first = 0;
  for (int runs = 0; first < pages.size() && runs < kMostRuns; ++runs) {
    std::size_t last = first;
    while (last + 1 < pages.size() && pages[last + 1] == pages[last] + 1) ++last;
    list += fmt::format("{}{}", first == 0 ? "" : ", ", pages[first].value);
    if (last != first) list += fmt::format("-{}", pages[last].value);
    first = last + 1;
  }
  return first == pages.size() ? list : fmt::format("{} and {} more", list, pages.size() - first);
}

std::vector<PageId> Dump(const std::filesystem::path& image, const std::filesystem::path& file,
                         const DumpOptions& options, bool replace) {
  const File source = OpenImageFile(image, Access::kInspect);
  Image cells(source, false);
  RequireKnownFtl(cells);
  if (options.ecc) RequireScheme(cells.profile(), *options.ecc);
  if (options.ecc && options.layout != DumpLayout::kData)
    throw InputError("--ecc needs --layout data: a dump with spares is not corrected");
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
  std::vector<PageId> failed = WriteDump(cells, out.file(), options);
  out.Publish();
  return failed;
}

}  // namespace nandbed
