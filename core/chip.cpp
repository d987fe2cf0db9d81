#include "core/chip.h"

#include "core/onenand/chip.h"
#include "core/raw/large_page_chip.h"
#include "core/raw/small_page_chip.h"

namespace nandbed {

std::unique_ptr<Chip> PowerUp(Array& array) {
  switch (array.profile().family) {
    case Family::kSmallPage:
      return std::make_unique<SmallPageChip>(array);
    case Family::kOneNand:
      return std::make_unique<onenand::OneNandChip>(array);
    default:
      return std::make_unique<LargePageChip>(array);
  }
}

}  // namespace nandbed
