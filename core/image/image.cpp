#include "core/image/image.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstddef>
#include <cstring>

#include "config/error.h"
#include "core/ecc/crc32.h"

namespace nandbed {
namespace {

[[noreturn]] void Refuse(const File& file, std::string_view cause) {
  throw InputError(fmt::format("{}: {}", file.name(), cause));
}

std::uint32_t ChecksumOfHead(ByteBuffer head) {
  std::memset(&head[offsetof(ImageHeader, checksum)], 0, sizeof(ImageHeader::checksum));
  return Crc32(head.size()).Of(head);
}

ImageHeader ReadHeader(const File& file) {
  ImageHeader header{.magic = {}};
  const std::size_t size =
      file.ReadAt(0, {reinterpret_cast<std::uint8_t*>(&header), sizeof header});
  if (size == 0) Refuse(file, "not a nandbed image: the file is empty");
  if (header.magic != kImageMagic) Refuse(file, "not a nandbed image");
  if (size < sizeof header) Refuse(file, "truncated: the file ends inside the image's header");
  // Before the checksum, which a later format may compute in another way.
  if (header.version > kImageVersion) {
    Refuse(file, fmt::format("image format version {} is newer than this nandbed reads ({})",
                             header.version, kImageVersion));
  }
  if (header.version == 0 || header.rated_cycles == 0 || header.rated_cycles > kMaxRatedCycles ||
      header.profile_bytes > 2 * kMaxProfileBytes) {
    Refuse(file, "damaged: the image's header holds impossible values");
  }
  return header;
}

// Returns the size to map.
std::uint64_t RequireSize(const File& file, std::uint64_t wanted) {
  const auto size = static_cast<std::uint64_t>(file.Status().st_size);
  if (size != wanted) {
    Refuse(file, fmt::format("{}: the file has {} bytes, but this chip's image has {}",
                             size < wanted ? "truncated" : "damaged", size, wanted));
  }
  return wanted;
}

}  // namespace

void Image::Initialize(const File& file, const ImageSpec& spec) {
  const std::string& text = spec.profile.toml;
  ImageHeader header{.seed = spec.seed,
                     .blocks = spec.profile.geometry.blocks,
                     .ftl = spec.ftl,
                     .profile_bytes = static_cast<std::uint32_t>(text.size()),
                     .rated_cycles = spec.profile.reliability.rated_cycles};
  const ImageLayout layout(spec.profile, header.profile_bytes);
  ByteBuffer head(layout.counters);
  std::ranges::copy(text, &head[sizeof header]);
  std::memcpy(head.data(), &header, sizeof header);
  header.checksum = ChecksumOfHead(head);
  std::memcpy(head.data(), &header, sizeof header);
  file.Reserve(layout.end);
  file.WriteAt(0, head);
}

Image::Head Image::ReadHead(const File& file) {
  const ImageHeader header = ReadHeader(file);
  ByteBuffer head(ImageLayout::HeadBytes(header.profile_bytes));
  if (file.ReadAt(0, head) != head.size()) {
    Refuse(file, "truncated: the file ends inside the image's header");
  }
  if (ChecksumOfHead(head) != header.checksum) {
    Refuse(file, "damaged: the image's header fails its checksum");
  }
  const auto text = head.begin() + sizeof header;
  try {
    Profile profile = ParseProfile({text, text + header.profile_bytes}, "its profile");
    profile.reliability.rated_cycles = header.rated_cycles;
    return {{WithBlocks(std::move(profile), header.blocks), header.seed, header.ftl},
            header.profile_bytes};
  } catch (const InputError& error) {
    Refuse(file, error.what());
  }
}

Image::Image(const File& file, bool writable)
    : file_(file),
      writable_(writable),
      head_(ReadHead(file)),
      layout_(profile(), head_.profile_bytes),
      mapping_(file, RequireSize(file, layout_.end), writable) {
  if (const std::string damage = FindDamage(); !damage.empty()) Refuse(file, "damaged: " + damage);
  if (writable) file.Reserve(layout_.end);  // a copy of an image may be sparse
}

bool Image::Sync() const { return !writable_ || fdatasync(file_.descriptor()) == 0; }

std::string Image::FindDamage() const {
  const Duration time = counters().flash.time;
  if (time < Duration::zero() || time > kMaxClock + kMaxClock / 8)
    return "the image's clock is impossible";
  if (state().fault_count > ImageState::kMaxFaults)
    return "the image's list of faults is impossible";
  for (BlockId block; block.value <= geometry().blocks; ++block) {
    const BlockState& entry = state(block);
    if (entry.health > BlockHealth::kGrownBad || entry.pages_reached > geometry().pages_per_block) {
      return fmt::format("the image's entry for block {} is impossible", block.value);
    }
  }
  for (PageId page; page.value < layout_.page_count; ++page) {
    if (state(page).stored > 1) {
      return fmt::format("the image's entry for page {} is impossible", page.value);
    }
  }
  return {};
}

}  // namespace nandbed
