#include "device/dumps/chip_choice.h"

#include <fmt/format.h>

#include "config/catalog.h"

namespace nandbed {
namespace {

Shape ShapeOf(const Reading& reading, const ImportOptions& options) {
  const Framing& framing = reading.source->framing();
  const std::optional<Payload>& payload = reading.payload;
  Shape shape{framing.geometry()};
  Geometry& geometry = shape.geometry;
  if (payload && !framing.has_spares())
    geometry = {payload->page_sizes.front(), payload->page_sizes.front() / 32};
  const bool small = geometry.page_bytes == kSectorBytes;
  geometry.pages_per_block = reading.card_block_pages != 0 ? reading.card_block_pages
                             : small                       ? 32
                                                           : 64;
  if (payload) {
    geometry.pages_per_block = static_cast<std::uint32_t>(
        std::clamp<std::uint64_t>(payload->block_bytes / geometry.page_bytes, 8, 1024));
  }
  if (payload && payload->vid_offset != 0) {
    shape.subpage_bytes = std::clamp(std::bit_floor(payload->vid_offset),
                                     small ? kSectorBytes / 2 : kSectorBytes, geometry.page_bytes);
  }
  const std::optional<EccScheme> scheme =
      options.dump.ecc ? options.dump.ecc : reading.source->scheme();
  if (scheme && *scheme != EccScheme()) shape.ecc_bits = std::max(scheme->bits, 1U);
  return shape;
}

Profile PartFor(const Reading& reading, const ImportOptions& options) {
  if (reading.is_disk()) return LoadProfile(std::string(kDefaultChip));
  const Shape shape = ShapeOf(reading, options);
  const std::optional<EccScheme> scheme =
      options.dump.ecc ? options.dump.ecc : reading.source->scheme();
  for (const Profile& part : BuiltInProfiles()) {
    Geometry geometry = shape.geometry;
    geometry.blocks = part.geometry.blocks;
    const bool same_ecc = scheme ? scheme == LinuxScheme(part) || scheme == DriverScheme(part)
                                 : !part.traits().word_bus;
    const bool same_subpage =
        shape.subpage_bytes == 0 || shape.subpage_bytes == part.subpage_bytes();
    if (geometry == part.geometry && same_ecc && (same_subpage || part.traits().word_bus))
      return part;
  }
  return MakeProfile(shape);
}

std::uint64_t BlocksFor(const Reading& reading, const Profile& part, std::uint32_t bad_blocks) {
  const std::uint64_t present = DivideUp(reading.range.length, part.geometry.block_bytes());
  if (reading.card_block_pages != 0) return std::max<std::uint64_t>(std::bit_ceil(present), 512);
  // The FTL keeps a tenth, of the blocks that the datasheet guarantees.
  if (reading.is_disk())
    return DivideUp<std::uint64_t>(present + present / 6 + 16 + bad_blocks, 4) * 4;
  std::uint64_t needed = present;
  const bool raw = reading.source->framing().has_spares();
  // A dump of JFFS2 has its free blocks already.
  if (const auto& payload = reading.payload;
      payload && !(raw && payload->kind == Payload::Kind::kJffs2 && present >= 16))
    needed = std::max(
        needed, DivideUp(payload->blocks * payload->block_bytes, part.geometry.block_bytes()));
  if (raw && needed == present) return DivideUp<std::uint64_t>(present, 4) * 4;
  return std::max<std::uint64_t>(std::bit_ceil(needed + bad_blocks), 64);
}

}  // namespace

Profile ChooseChip(const Reading& reading, const ImportOptions& options, std::uint32_t bad_blocks) {
  const std::string name = options.file.string();
  try {
    const Profile part = options.profile ? *options.profile : PartFor(reading, options);
    // Linux takes a OneNAND only in its own size.
    const bool own_size = options.keeps_size || part.traits().word_bus;
    const std::uint64_t blocks =
        std::min<std::uint64_t>(BlocksFor(reading, part, bad_blocks), kMaxPages);
    return WithBlocks(part, options.blocks.value_or(own_size ? part.geometry.blocks : blocks));
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: no chip fits it: {}", name, error.what()));
  }
}

}  // namespace nandbed
