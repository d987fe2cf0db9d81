#include "device/create.h"

#include "config/catalog.h"
#include "core/programmer.h"
#include "device/board.h"
#include "device/new_file.h"
#include "ftl/page/page_ftl.h"
#include "ftl/ssfdc/ssfdc.h"

namespace nandbed {

CreateOptions Ordering(const std::string& chip, std::optional<std::uint32_t> blocks,
                       std::optional<std::uint32_t> rated_cycles, std::optional<FtlKind> ftl) {
  Profile profile = LoadProfile(chip);
  if (blocks) profile = WithBlocks(std::move(profile), *blocks);
  if (rated_cycles == 0U || rated_cycles > kMaxRatedCycles) {
    throw InputError("the endurance must be from 1 to " + std::to_string(kMaxRatedCycles) +
                     " cycles");
  }
  profile.reliability.rated_cycles = rated_cycles.value_or(profile.reliability.rated_cycles);
  const FtlKind usual = profile.family == Family::kSmallPage ? FtlKind::kSsfdc : FtlKind::kPage;
  return {.spec = {std::move(profile), 1, ftl.value_or(usual)}};
}

void Manufacture(const File& file, const CreateOptions& options) {
  if (options.capacity && options.spare) throw InputError("give --capacity or --spare, not both");
  if (options.spec.ftl != FtlKind::kPage && (options.capacity || options.spare || options.gc)) {
    throw InputError("a capacity, a spare share and a collection policy are for the page FTL only");
  }
  Image::Initialize(file, options.spec);
  Image image(file, true);
  Array array(image);
  Programmer(array).AddFactoryBadBlocks(options.bad_blocks);
  if (options.spec.ftl == FtlKind::kNone) return;
  Board board(array);
  if (options.spec.ftl == FtlKind::kSsfdc) return ssfdc::Format(board.nand(), image.counters().ecc);

  page_ftl::Settings settings;
  settings.disk_bytes =
      options.capacity.value_or(page_ftl::DiskBytesFor(image.profile(), options.spare));
  settings.gc = options.gc.value_or(settings.gc);
  page_ftl::Format(board.nand(), image.counters().ecc, settings);
}

void CreateImage(const std::filesystem::path& path, const CreateOptions& options, bool replace) {
  NewFile image(path, replace);
  Manufacture(image.file(), options);
  image.Publish();
}

}  // namespace nandbed
