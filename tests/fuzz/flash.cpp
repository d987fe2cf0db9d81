// The FTLs' structures on flash: whole pages forged, misplaced or lost, and then damaged cells.

#include "ftl/page/page_store.h"
#include "tests/fuzz/input.h"

namespace nandbed::fuzz {
namespace {

using namespace page_ftl;

// Changes what pages say under a sound ECC and checksum, which chance would never do.
void Forge(Image& image, FuzzedDataProvider& input) {
  Array array(image);
  Board board(array);
  PageStore store(board.nand(), image.counters().ecc);
  const std::uint32_t pages = image.geometry().pages();
  const auto number = [&] { return input.ConsumeIntegralInRange(0U, pages - 1); };
  ByteBuffer data(image.geometry().page_bytes);
  for (int left = input.ConsumeIntegralInRange(0, 6); left > 0; --left) {
    // The FTL's own tables have the lowest logical numbers, and every copy must agree.
    const LogicalPage wanted(input.ConsumeBool() ? number() % 8 : number());
    const std::string damage = input.ConsumeRandomLengthString(64);
    const std::size_t reach = input.ConsumeBool() ? 128 : data.size();
    for (PageId page; page.value < pages; ++page) {
      Record record = store.Probe(page).record;
      if (record.page != wanted || !store.ReadIfSound(page, wanted, data)) continue;
      FuzzedDataProvider part(reinterpret_cast<const std::uint8_t*>(damage.data()), damage.size());
      Damage(MutableBytes(data).first(reach), part);
      if (input.ConsumeBool()) record.page = LogicalPage(number());
      if (input.ConsumeBool()) record.previous = LogicalPage(number());
      if (input.ConsumeBool()) record.sequence = input.ConsumeIntegral<Sequence>();
      image.Change(page).state = {};
      (void)store.Program(page, record, data, kNoSectors);
    }
  }
}

}  // namespace
}  // namespace nandbed::fuzz

void nandbed::fuzz::Target(FuzzedDataProvider& input) {
  File file = UsedImage(input);
  Image image(file, true);
  if (image.spec().ftl == ParseFtl("page")) Forge(image, input);
  const auto pick = [&] {
    return PageId(input.ConsumeIntegralInRange(0U, image.geometry().pages() - 1));
  };
  for (int moves = input.ConsumeIntegralInRange(0, 40); moves > 0; --moves) {
    const PageId from = pick();
    const PageId to = pick();
    const Image::Page target = image.Change(to);
    if (from != to) Copy(image.cells(from), target.cells);
    target.state.stored = from != to ? image.state(from).stored : 0;
  }
  while (input.remaining_bytes() > 0) {
    const MutableBytes cells = image.Change(pick()).cells;
    const std::string bytes = input.ConsumeRandomLengthString(64);
    FuzzedDataProvider part(reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size());
    Damage(input.ConsumeBool() ? cells : cells.subspan(image.geometry().page_bytes), part);
  }
  UseDisk(std::move(file));
}
