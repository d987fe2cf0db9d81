#include "device/dumps/probe.h"

#include "device/device.h"
#include "device/dumps/block_reader.h"
#include "device/dumps/jffs2.h"
#include "device/dumps/ubi.h"

namespace nandbed {
namespace {

// By the first few blocks that hold anything, since a cut may have spoiled one.
ChipContents ProbeCells(Array& array, bool correct) {
  constexpr int kMostStrangers = 3;
  const Geometry& geometry = array.profile().geometry;
  BlockReader reader(array, correct ? std::nullopt : std::optional(EccScheme()), {});
  int strangers = 0;
  for (BlockId block; block.value < geometry.blocks && strangers < kMostStrangers; ++block) {
    if (array.image().state(block).pages_reached == 0 || reader.IsMarked(block)) continue;
    const std::vector<ByteBuffer> pages = reader.Read(block);
    if (const auto header = ubi::ReadEraseHeader(pages.front()))
      return {"ubifs", header->vid_offset};
    // A clean block has a marker in its spare, with no checksum.
    const Bytes spare = Part(pages.front(), geometry.page_bytes);
    if (jffs2::FindNode(pages.front()) == 0U || FindMagic(spare, 0, "\x85\x19") < spare.size())
      return {"jffs2"};
    const auto erased = [&](Bytes page) { return IsErased(page.first(geometry.page_bytes)); };
    if (!std::ranges::all_of(pages, erased)) ++strangers;
  }
  return {.blank = strangers == 0};
}

bool HoldsItsFtl(Array& array) {
  const FtlType* ftl = RequireKnownFtl(array.image());
  array.faults().Clear();
  return ftl != nullptr && Board(array).Holds(*ftl, array.image().spec().planes);
}

}  // namespace

ChipContents ProbeChip(const std::filesystem::path& image) {
  File file = OpenImageFile(image, Access::kInspect);
  {
    Image cells(file, false);
    Array array(cells);
    if (!HoldsItsFtl(array)) return ProbeCells(array, true);
  }
  Device device(std::move(file), Access::kReadOnly);
  const bool untouched = device.WithArray(
      [](Array& array) { return array.image().counters().host.written_bytes == 0; });
  // A new card has an empty FAT there.
  const std::uint64_t start = untouched && device.unit_bytes() > device.page_bytes() ? 64 << 10 : 0;
  const Range rest{start, device.disk_bytes() - start};
  const Extent extent = device.ExtentAt(rest);
  return {.has_disk = true, .blank = !extent.stored && extent.length == rest.length};
}

bool LacksDisk(const std::filesystem::path& image) {
  const File file = OpenImageFile(image, Access::kInspect);
  Image cells(file, false);
  if (cells.spec().ftl == FtlKind::kNone) return true;
  Array array(cells);
  return !ProbeCells(array, false).filesystem.empty() && !HoldsItsFtl(array);
}

}  // namespace nandbed
