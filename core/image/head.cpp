#include "core/image/head.h"

#include <fmt/format.h>

#include <cstddef>
#include <cstring>

#include "config/error.h"
#include "core/ecc/crc32.h"
#include "core/image/layout.h"

namespace nandbed {
namespace {

std::uint32_t ChecksumOfHead(ByteBuffer head) {
  std::memset(&head[offsetof(ImageHeader, checksum)], 0, sizeof(ImageHeader::checksum));
  return Crc32(head.size()).Of(head);
}

ImageHeader ReadHeader(const File& file) {
  ImageHeader header{.magic = {}};
  const std::size_t size =
      file.ReadAt(0, {reinterpret_cast<std::uint8_t*>(&header), sizeof header});
  if (size == 0) RefuseImage(file, "not a nandbed image: the file is empty");
  if (header.magic != kImageMagic) RefuseImage(file, "not a nandbed image");
  if (size < sizeof header) RefuseImage(file, "truncated: the file ends inside the image's header");
  // Before the checksum, which a later format may compute in another way.
  if (header.version > kImageVersion) {
    RefuseImage(file, fmt::format("image format version {} is newer than this nandbed reads ({})",
                                  header.version, kImageVersion));
  }
  if (header.version == 0 || header.rated_cycles == 0 || header.rated_cycles > kMaxRatedCycles ||
      header.profile_bytes > 2 * kMaxProfileBytes) {
    RefuseImage(file, "damaged: the image's header holds impossible values");
  }
  return header;
}

}  // namespace

ImageHead ReadHead(const File& file) {
  const ImageHeader header = ReadHeader(file);
  ByteBuffer head(ImageLayout::HeadBytes(header.profile_bytes));
  if (file.ReadAt(0, head) != head.size()) {
    RefuseImage(file, "truncated: the file ends inside the image's header");
  }
  if (ChecksumOfHead(head) != header.checksum) {
    RefuseImage(file, "damaged: the image's header fails its checksum");
  }
  const auto text = head.begin() + sizeof header;
  try {
    Profile profile = ParseProfile({text, text + header.profile_bytes}, "its profile");
    profile.reliability.rated_cycles = header.rated_cycles;
    return {{WithBlocks(std::move(profile), header.blocks),
             header.seed,
             {header.ftl, header.ftl_plugin},
             header.pairs_planes + 1U},
            header.version,
            header.version == 1 || header.upgraded != 0};
  } catch (const InputError& error) {
    RefuseImage(file, error.what());
  }
}

ByteBuffer EncodeHead(const ImageHead& head) {
  const ImageSpec& spec = head.spec;
  const std::string& text = spec.profile.toml;
  ImageHeader header{.version = head.version,
                     .seed = spec.seed,
                     .blocks = spec.profile.geometry.blocks,
                     .ftl = static_cast<std::uint16_t>(spec.ftl.number),
                     .pairs_planes = static_cast<std::uint16_t>(spec.planes - 1),
                     .profile_bytes = static_cast<std::uint32_t>(text.size()),
                     .rated_cycles = spec.profile.reliability.rated_cycles,
                     .upgraded = head.upgraded ? 1U : 0U,
                     .ftl_plugin = spec.ftl.plugin};
  ByteBuffer bytes(ImageLayout::HeadBytes(text.size()));
  std::ranges::copy(text, &bytes[sizeof header]);
  std::memcpy(bytes.data(), &header, sizeof header);
  header.checksum = ChecksumOfHead(bytes);
  std::memcpy(bytes.data(), &header, sizeof header);
  return bytes;
}

void RefuseImage(const File& file, std::string_view cause) {
  throw InputError(fmt::format("{}: {}", file.name(), cause));
}

}  // namespace nandbed
