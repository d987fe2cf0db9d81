#include "device/board.h"

#include "ftl/page/page_ftl.h"
#include "ftl/ssfdc/ssfdc.h"

namespace nandbed {

Nand& Board::nand() {
  if (driver_) return *driver_;
  const Profile& profile = array_.profile();
  switch (profile.family) {
    case Family::kSmallPage:
      driver_ = DriveSmallPage(*chip_->nand_bus(), profile);
      break;
    case Family::kLargePage:
      driver_ = DriveLargePage(*chip_->nand_bus(), profile, report_failures_);
      break;
    case Family::kOneNand:
      driver_ = DriveOneNand(*chip_->onenand_bus(), profile);
      break;
  }
  return *driver_;
}

std::unique_ptr<Ftl> Board::Mount(FtlKind kind, const MountOptions& options) {
  const auto mount = kind == FtlKind::kSsfdc ? ssfdc::Mount : page_ftl::Mount;
  return mount(nand(), array_.image().counters().ecc, options);
}

}  // namespace nandbed
