#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

#include "config/ecc_scheme.h"
#include "core/image/image.h"
#include "ftl/table.h"

namespace nandbed {

// What is left unset comes from the datasheet and the seed.
struct CreateOptions {
  ImageSpec spec;
  std::optional<std::uint32_t> bad_blocks;
  FormatOptions format;
  std::optional<EccScheme> ecc;  // for a chip without an FTL
};

// The options for a part, by name or file, with what is given in place of its own. Throws
// InputError.
CreateOptions OptionsForPart(const std::string& chip, std::optional<std::uint32_t> blocks = {},
                             std::optional<std::uint32_t> rated_cycles = {},
                             std::optional<FtlKind> ftl = {});
CreateOptions OptionsForPart(Profile profile, std::optional<std::uint32_t> blocks,
                             std::optional<std::uint32_t> rated_cycles, std::optional<FtlKind> ftl);

// Makes the empty `file` a new chip, formatted as `options` ask. Throws InputError.
void Manufacture(const File& file, const CreateOptions& options);

// The image appears at `path` whole or not at all. A file already there is replaced only if
// `replace` is set and no process is serving it. Throws InputError.
void CreateImage(const std::filesystem::path& path, const CreateOptions& options, bool replace);

}  // namespace nandbed
