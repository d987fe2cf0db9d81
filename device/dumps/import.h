#pragma once

#include "config/custom_part.h"
#include "device/dumps/dump.h"
#include "device/tools/create.h"

namespace nandbed {

struct ImportOptions {
  std::filesystem::path file;
  std::uint64_t offset = 0;  // of the part to take
  std::optional<std::uint64_t> length;
  DumpOptions dump;
  // What the user has settled.
  std::optional<Profile> profile;
  bool keeps_size = false;  // that profile's
  std::optional<std::uint32_t> blocks;
  std::optional<std::uint32_t> bad_blocks;
  std::optional<FtlKind> ftl;
  // Turns a part into the chip to make, with the user's other options.
  std::function<CreateOptions(Profile, FtlKind)> complete = [](Profile part, FtlKind kind) {
    return CreateOptions{.spec = {std::move(part), 1, kind}};
  };
};

// Makes the empty `image` a chip that suits the file, and loads it. Tells `options.dump` what it
// has inferred. Throws InputError.
void Import(const File& image, ImportOptions options);

}  // namespace nandbed
