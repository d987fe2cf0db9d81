#include "ftl/log_block/log_block.h"

#include <fmt/format.h>

#include "ftl/log_block/merger.h"
#include "ftl/page/scheme.h"

namespace nandbed::log_block {
namespace {

constexpr std::uint32_t kMostLogBlocks = 255;  // the tables have a byte for it

constexpr page_ftl::Scheme kByBlocks{
    .name = "log-block",
    .has_log_blocks = true,
    .make_collector = [](const Merger::Parts& parts) -> std::unique_ptr<page_ftl::Collector> {
      return std::make_unique<Merger>(parts);
    }};

}  // namespace

void CheckOptions(const Profile& profile, const FormatOptions& options) {
  if (options.log_blocks == 0U || options.log_blocks > kMostLogBlocks)
    throw InputError(fmt::format("the log blocks must number from 1 to {}", kMostLogBlocks));
  (void)kByBlocks.SettingsFor(profile, options);
}

void Format(Nand& nand, EccCounters& counters, const FormatOptions& options) {
  CheckOptions(nand.part(), options);
  // A compact record numbers runs of adjacent pages, and writes to several logs make few.
  if (!page_ftl::RecordCodec(nand.profile().geometry, nand.tag_bytes()).guarded()) {
    throw InputError(
        fmt::format("the log-block FTL needs about 20 free spare bytes in each page, "
                    "and the ECC and the bad-block mark leave {}",
                    nand.tag_bytes()));
  }
  kByBlocks.Format(nand, counters, options);
}

std::unique_ptr<Ftl> Mount(Nand& nand, EccCounters& counters, const MountOptions& options) {
  return kByBlocks.Mount(nand, counters, options);
}

}  // namespace nandbed::log_block
