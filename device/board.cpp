#include "device/board.h"

#include "core/chips/large_page/chip.h"
#include "core/chips/onenand/chip.h"
#include "core/chips/small_page/chip.h"
#include "ftl/drivers/drivers.h"

namespace nandbed {
namespace {

// A family's state machine, and the driver that talks to it.
struct Wiring {
  Family family;
  std::unique_ptr<Chip> (*power_up)(Array&);
  std::unique_ptr<Nand> (*drive)(Chip&, const DriverOptions&);
};

template <typename Model, auto Drive>
constexpr Wiring Wire(Family family) {
  return {family,
          [](Array& array) -> std::unique_ptr<Chip> { return std::make_unique<Model>(array); },
          [](Chip& chip, const DriverOptions& options) {
            return Drive(static_cast<Model&>(chip), options);
          }};
}

constexpr std::array kWirings{
    Wire<SmallPageChip, DriveSmallPage>(Family::kSmallPage),
    Wire<large_page::LargePageChip, DriveLargePage>(Family::kLargePage),
    Wire<onenand::OneNandChip, DriveOneNand>(Family::kOneNand),
};
static_assert(CoversEachFamily(kWirings));

const Wiring& WiringOf(const Array& array) {
  return kWirings.at(static_cast<std::size_t>(array.profile().family));
}

}  // namespace

std::unique_ptr<Chip> PowerUp(Array& array) { return WiringOf(array).power_up(array); }

Nand& Board::nand() {
  if (!driver_) driver_ = WiringOf(array_).drive(*chip_, {array_.profile(), report_failures_});
  return *driver_;
}

}  // namespace nandbed
