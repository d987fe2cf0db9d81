#include "device/tools/create.h"

#include <fmt/format.h>

#include "config/catalog.h"
#include "core/cells/programmer.h"
#include "device/board.h"
#include "device/new_file.h"
#include "ftl/plane_pairs.h"

namespace nandbed {

CreateOptions OptionsForPart(const std::string& chip, std::optional<std::uint32_t> blocks,
                             std::optional<std::uint32_t> rated_cycles,
                             std::optional<FtlKind> ftl) {
  return OptionsForPart(LoadProfile(chip), blocks, rated_cycles, ftl);
}

CreateOptions OptionsForPart(Profile profile, std::optional<std::uint32_t> blocks,
                             std::optional<std::uint32_t> rated_cycles,
                             std::optional<FtlKind> ftl) {
  if (blocks) profile = WithBlocks(std::move(profile), *blocks);
  if (rated_cycles == 0U || rated_cycles > kMaxRatedCycles) {
    throw InputError("the endurance must be from 1 to " + std::to_string(kMaxRatedCycles) +
                     " cycles");
  }
  profile.reliability.rated_cycles = rated_cycles.value_or(profile.reliability.rated_cycles);
  const FtlKind usual = DefaultFtl(profile);
  return {.spec = {std::move(profile), 1, ftl.value_or(usual)}};
}

void Manufacture(const File& file, const CreateOptions& options) {
  RequireOptionsApply(options.spec.ftl, options.format);
  const FtlType* ftl = FindFtl(options.spec.ftl);
  if (ftl != nullptr && !ftl->native && !ftl->RunsOn(options.spec.profile))
    throw InputError(fmt::format("the {} FTL needs {}", ftl->name, ftl->chip()));
  if (options.ecc && options.spec.ftl != FtlKind::kNone) throw InputError("an FTL has its own ECC");
  if (options.ecc) RequireScheme(options.spec.profile, *options.ecc);
  if (options.format.planes == 2) (void)AsPlanePairs(options.spec.profile);  // or refuses it
  ImageSpec spec = options.spec;
  spec.planes = options.format.planes;
  Image::Initialize(file, spec);
  Image image(file, true);
  if (options.ecc) image.state().fuses.ecc_scheme = options.ecc->Pack();
  Array array(image);
  Programmer(array).AddFactoryBadBlocks(options.bad_blocks);
  if (ftl != nullptr) Board(array).Format(*ftl, options.format);
  image.Sync();
}

void CreateImage(const std::filesystem::path& path, const CreateOptions& options, bool replace) {
  NewFile image(path, replace);
  Manufacture(image.file(), options);
  image.Publish();
}

}  // namespace nandbed
