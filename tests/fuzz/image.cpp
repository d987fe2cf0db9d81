// An image's own tables.

#include "tests/fuzz/input.h"

void nandbed::fuzz::Target(FuzzedDataProvider& input) {
  File file = UsedImage(input);
  const Mapping mapping(file, static_cast<std::size_t>(file.Status().st_size), true);
  const Profile profile = Image(file, false).profile();
  const ImageLayout layout(profile, static_cast<std::uint32_t>(profile.toml.size()));
  // Each region's start, since much of the rest is padding.
  const auto [start, size] =
      input.PickValueInArray<std::pair<std::uint64_t, std::uint64_t>>({{0, 64},
                                                                       {layout.counters, 300},
                                                                       {layout.state, 200},
                                                                       {layout.blocks, 300},
                                                                       {layout.pages, 2400}});
  Damage(mapping.bytes().subspan(start, size), input);
  UseDisk(std::move(file));
}
