// The FTLs' structures on flash: whole pages misplaced or lost, and then damaged cells.

#include "tests/fuzz/input.h"

void nandbed::fuzz::Target(FuzzedDataProvider& input) {
  File file = UsedImage(input);
  Image image(file, true);
  const auto pick = [&] {
    return PageId(input.ConsumeIntegralInRange(0U, image.geometry().pages() - 1));
  };
  for (int moves = input.ConsumeIntegralInRange(0, 40); moves > 0; --moves) {
    const PageId from = pick();
    const PageId to = pick();
    if (from != to) Copy(image.cells(from), image.cells(to));
    image.state(to).stored = from != to ? image.state(from).stored : 0;
  }
  while (input.remaining_bytes() > 0) {
    const MutableBytes cells = image.cells(pick());
    const std::string bytes = input.ConsumeRandomLengthString(64);
    FuzzedDataProvider part(reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size());
    Damage(input.ConsumeBool() ? cells : cells.subspan(image.geometry().page_bytes), part);
  }
  UseDisk(std::move(file));
}
