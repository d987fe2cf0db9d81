#pragma once

#include <functional>
#include <optional>

#include "device/dumps/fields.h"
#include "device/dumps/payload.h"

// Each block starts with an erase-counter header. One that is in use also has a volume (VID)
// header, and then its data. The first two logical blocks of the *layout volume* each hold the
// volume table.
namespace nandbed::ubi {

struct EraseHeader {
  std::uint32_t vid_offset = 0;
  std::uint32_t data_offset = 0;
  std::uint32_t image = 0;  // the same in all blocks

  friend bool operator==(const EraseHeader&, const EraseHeader&) = default;
};

// If a sound one is there.
std::optional<EraseHeader> ReadEraseHeader(Bytes block);

// The commonest distance from one such header to the next; 0 if there are not two.
std::uint64_t HeaderSpacing(Bytes file);

// Where a block that holds the volume table has its VID header.
std::optional<std::size_t> FindTableHeader(Bytes file);
// The bytes of that table that are sound, in the first such block.
std::uint64_t SoundTableBytes(Bytes data);

// Leaves out those that lie within another.
std::vector<Payload> FindAll(Bytes data);

// Gives `write` the blocks of a UBI image with one volume, "rootfs", which grows to fill its chip.
void Wrap(Bytes volume, const Payload& sizes, const std::function<void(Bytes block)>& write);

}  // namespace nandbed::ubi
