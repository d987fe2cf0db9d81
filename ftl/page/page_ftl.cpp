#include "ftl/page/page_ftl.h"

#include "ftl/page/pacer.h"
#include "ftl/page/scheme.h"

namespace nandbed::page_ftl {
namespace {

constexpr Scheme kByPages{
    .name = "page",
    .make_collector = [](const Collector::Parts& parts) -> std::unique_ptr<Collector> {
      return std::make_unique<Pacer>(parts);
    }};

}  // namespace

void CheckOptions(const Profile& profile, const FormatOptions& options) {
  (void)kByPages.SettingsFor(profile, options);
}

void Format(Nand& nand, EccCounters& counters, const FormatOptions& options) {
  kByPages.Format(nand, counters, options);
}

std::unique_ptr<Ftl> Mount(Nand& nand, EccCounters& counters, const MountOptions& options) {
  return kByPages.Mount(nand, counters, options);
}

}  // namespace nandbed::page_ftl
