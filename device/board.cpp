#include "device/board.h"

#include "core/chips/large_page/chip.h"
#include "core/chips/onenand/chip.h"
#include "core/chips/small_page/chip.h"
#include "device/ftl_plugin.h"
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

Nand& Board::Driver(std::uint32_t planes) {
  auto& driver = drivers_.at(planes - 1);
  if (!driver)
    driver = WiringOf(array_).drive(*chip_, {array_.profile(), report_failures_, planes});
  return *driver;
}

const FtlPlugin& Board::StartPlugin(const FtlType& ftl) {
  if (ftl.plugin == nullptr) throw InputError(AskForPlugin(array_.image().spec().ftl));
  report_failures_ = true;
  chip_->Wait();
  return *ftl.plugin;
}

void Board::Format(const FtlType& ftl, const FormatOptions& options) {
  ftl.built_in() ? ftl.format(Driver(options.planes), ecc(), options)
                 : StartPlugin(ftl).Format(*this);
}

bool Board::Holds(const FtlType& ftl, std::uint32_t planes) {
  if (ftl.built_in()) return ftl.recognise(Driver(planes), ecc());
  try {
    return Mount(ftl, {.writable = false}) != nullptr;
  } catch (const InputError&) {
    return false;
  }
}

std::unique_ptr<Ftl> Board::Mount(const FtlType& ftl, MountOptions options) {
  options.merges = &array_.image().counters().merges;
  if (ftl.built_in()) return ftl.mount(Driver(array_.image().spec().planes), ecc(), options);
  // Its recovery then changes only a private copy, where no cut is meant to fall.
  if (!options.writable) array_.image().state().cut_after = 0;
  return StartPlugin(ftl).Mount(*this, options);
}

}  // namespace nandbed
