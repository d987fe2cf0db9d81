// An image's own tables.

#include "tests/fuzz/input.h"

void nandbed::fuzz::Target(FuzzedDataProvider& input) {
  File file = UsedImage(input);
  const Mapping mapping(file, static_cast<std::size_t>(file.Status().st_size), true);
  const Profile profile = Image(file, false).profile();
  const ImageLayout layout(profile, false);
  const std::uint64_t tables = input.ConsumeBool() ? layout.live : layout.CheckpointAt(0);
  // Each region's start, since much of the rest is padding.
  const auto [start, size] = input.PickValueInArray<std::pair<std::uint64_t, std::uint64_t>>(
      {{0, 64},
       {layout.commit, sizeof(CommitRecord)},
       {tables, 300},
       {tables + ImageLayout::kStateAt, 200},
       {tables + ImageLayout::kBlocksAt, 500},
       {layout.StatesAt(Slot(2)), layout.states_bytes}});
  Damage(mapping.bytes().subspan(start, size), input);
  UseDisk(std::move(file));
}
