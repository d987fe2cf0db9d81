#include "device/dumps/ubi.h"

#include <fmt/format.h>

#include <map>
#include <set>

#include "device/dumps/disk_image.h"
#include "device/dumps/ubi_format.h"
#include "device/dumps/ubifs.h"

namespace nandbed::ubi {
namespace {

// Empty unless it is sound.
Bytes Checked(Bytes bytes, std::uint64_t offset, std::size_t size, std::string_view magic = "") {
  bytes = Part(bytes, offset, size);
  const bool sound = bytes.size() == size && HasMagic(bytes, 0, magic) &&
                     LinuxCrc(bytes.first(size - 4)) == Big(bytes, size - 4);
  return sound ? bytes : Bytes();
}

std::vector<std::size_t> FindHeaders(Bytes file) {
  std::vector<std::size_t> places;
  for (std::size_t at = 0; (at = FindMagic(file, at, kEraseMagic)) < file.size(); ++at)
    if (ReadEraseHeader(file.subspan(at))) places.push_back(at);
  return places;
}

std::uint64_t CommonestGap(std::span<const std::size_t> places) {
  std::map<std::uint64_t, std::size_t> gaps;
  for (std::size_t i = 1; i < places.size(); ++i) ++gaps[places[i] - places[i - 1]];
  const auto most = std::ranges::max_element(gaps, {}, [](const auto& gap) { return gap.second; });
  return most == gaps.end() ? 0 : most->first;
}

struct Leb {
  [[nodiscard]] bool DataIsSound() const {
    return LinuxCrc(Part(data, 0, Big(header, kDataBytesAt))) == Big(header, kDataCrcAt);
  }

  Bytes header;
  Bytes data;
};
using Volume = std::map<std::uint64_t, Leb>;

// One image, from its first header on.
class Reader {
 public:
  Reader(Bytes data, std::span<const std::size_t> places)
      : header_(ReadEraseHeader(data.subspan(places.front())).value_or(EraseHeader())) {
    std::vector<std::size_t> ours;
    for (const std::size_t at : places)
      if (ReadEraseHeader(data.subspan(at)) == header_) ours.push_back(at);
    payload_.range = {ours.front(), kHeaderBytes};
    payload_.vid_offset = header_.vid_offset;
    payload_.block_bytes = CommonestGap(ours);
    if (!std::has_single_bit(payload_.block_bytes) || payload_.block_bytes <= header_.data_offset) {
      payload_.obstacle = ours.size() == 1 ? "it is cut short within its first block"
                                           : "its blocks' headers are unevenly spaced";
      payload_.range.length = ours.back() - ours.front() + kHeaderBytes;
      return;
    }
    std::erase_if(
        ours, [&](std::size_t at) { return (at - places.front()) % payload_.block_bytes != 0; });
    // UBI still uses a block whose first header is damaged.
    const std::uint64_t block = payload_.block_bytes;
    while (payload_.range.offset >= block &&
           LacksFirstHeader(Part(data, payload_.range.offset - block)))
      payload_.range.offset -= block;
    std::size_t last = ours.back();
    while (LacksFirstHeader(Part(data, last + block))) last += block;
    ReadBlocks(data, last);
    for (std::uint32_t page = 16384; page >= kSectorBytes; page /= 2) {
      if (DivideUp<std::uint64_t>(header_.vid_offset + kHeaderBytes, page) * page ==
          header_.data_offset)
        payload_.page_sizes.push_back(page);
    }
    // A header at 512 or more of a page twice that size is rarer than one on a page of its own.
    if (std::ranges::count(payload_.page_sizes, header_.vid_offset) != 0)
      std::stable_partition(payload_.page_sizes.begin(), payload_.page_sizes.end(),
                            [&](auto page) { return page == header_.vid_offset; });
    if (payload_.page_sizes.empty()) payload_.obstacle = "it was made for NOR flash";
    ReadTable();
  }

  [[nodiscard]] const Payload& payload() const { return payload_; }
  [[nodiscard]] bool has_table() const { return volumes_.contains(kLayoutVolume); }

 private:
  [[nodiscard]] std::uint64_t leb_bytes() const {
    return payload_.block_bytes - header_.data_offset;
  }

  [[nodiscard]] bool LacksFirstHeader(Bytes block) const {
    return !ReadEraseHeader(block) &&
           !Checked(block, header_.vid_offset, kHeaderBytes, kVidMagic).empty();
  }

  void NoteDamage(const std::string& words) {
    if (payload_.damage.empty()) payload_.damage = words;
  }

  void ReadBlocks(Bytes data, std::size_t last) {
    std::set<std::tuple<std::uint64_t, std::uint64_t, std::uint64_t>> seen;
    for (std::uint64_t at = payload_.range.offset; at <= last; at += payload_.block_bytes) {
      const Bytes block = Part(data, at, payload_.block_bytes);
      const Leb leb{Checked(block, header_.vid_offset, kHeaderBytes, kVidMagic),
                    Part(block, header_.data_offset)};
      const std::uint64_t volume = Big(leb.header, kVolumeAt);
      const std::uint64_t sequence = Big(leb.header, kSequenceAt, 8);
      // A block comes twice only where a second copy of the image starts.
      if (!leb.header.empty() && !seen.emplace(volume, Big(leb.header, kLebAt), sequence).second)
        return;
      payload_.range.length = at + block.size() - payload_.range.offset;
      if (leb.header.empty()) continue;
      Leb& known = volumes_[volume][Big(leb.header, kLebAt)];
      const bool torn_copy = leb.header[kCopiedAt] != 0 && !leb.DataIsSound();
      if (known.header.empty() || (sequence > Big(known.header, kSequenceAt, 8) && !torn_copy))
        known = leb;
    }
  }

  void ReadTable() {
    const std::uint64_t count = std::min<std::uint64_t>(kMostRecords, leb_bytes() / kRecordBytes);
    // UBI keeps four blocks for itself, and a fiftieth for those that go bad.
    std::uint64_t reserved = payload_.least_blocks = 4;
    for (std::uint64_t id = 0; id < count; ++id) {
      Bytes record;
      for (const auto& [number, leb] : has_table() ? volumes_[kLayoutVolume] : Volume())
        if (record.empty()) record = Checked(leb.data, id * kRecordBytes, kRecordBytes);
      if (record.empty()) return NoteDamage("UBI's volume table is missing or damaged");
      if (Big(record, kReservedAt) == 0) continue;
      reserved += Big(record, kReservedAt) + (record[kGrowsAt] != 0 ? 16 : 0);
      payload_.least_blocks += Big(record, kReservedAt);
      ReadVolume(record, volumes_[id]);
    }
    const std::uint64_t present = DivideUp(payload_.range.length, payload_.block_bytes);
    // A dump of a whole partition has given UBI its reserve already.
    payload_.blocks = present > reserved ? present : reserved + reserved / 20 + 4;
  }

  void ReadVolume(Bytes record, const Volume& volume) {
    const Bytes letters =
        Part(record, kNameAt, std::min<std::uint64_t>(Big(record, kNameBytesAt, 2), 127));
    const std::string name(letters.begin(), letters.end());
    const auto leb = [&](std::uint64_t number) {
      const auto found = volume.find(number);
      return found == volume.end() ? Bytes() : found->second.data;
    };
    const bool is_ubifs = HasMagic(leb(0), 0, ubifs::kMagic) || HasMagic(leb(1), 0, ubifs::kMagic);
    const std::optional<DiskImage> disk = RecogniseDisk(leb(0));
    const std::string type = is_ubifs         ? "UBIFS"
                             : disk           ? disk->type
                             : volume.empty() ? "empty"
                                              : "data";
    payload_.volumes.push_back(fmt::format("{} ({})", name, type));
    std::string damage = record[kRecordTypeAt] == kStatic ? CheckStatic(volume) : "";
    if (damage.empty() && is_ubifs) damage = CheckUbifs(leb, volume.size() * leb_bytes());
    if (damage.empty() && !is_ubifs && record[kRecordTypeAt] != kStatic)
      damage = CheckDynamic(volume, disk && disk->packed ? disk->bytes : 0);
    if (record[kUpdatingAt] != 0) damage = "an update of it was interrupted";
    if (!damage.empty()) NoteDamage(fmt::format("in volume {}, {}", name, damage));
  }

  static std::string CheckStatic(const Volume& volume) {
    const std::uint64_t used = volume.empty() ? 0 : Big(volume.begin()->second.header, kUsedLebsAt);
    for (std::uint64_t number = 0; number < used; ++number) {
      if (!volume.contains(number) || !volume.at(number).DataIsSound())
        return fmt::format("logical block {} is missing or damaged", number);
    }
    return {};
  }

  // `filled` bytes must be there. If that is not known, no block may end early.
  [[nodiscard]] std::string CheckDynamic(const Volume& volume, std::uint64_t filled) const {
    for (std::uint64_t number = 0; number * leb_bytes() < filled; ++number) {
      if (!volume.contains(number) ||
          volume.at(number).data.size() < std::min(leb_bytes(), filled - number * leb_bytes()))
        return fmt::format("logical block {} is missing or cut short", number);
    }
    for (const auto& [number, leb] : volume) {
      if (filled == 0 && leb.data.size() < leb_bytes())
        return fmt::format("logical block {} is cut short", number);
    }
    return {};
  }

  std::string CheckUbifs(const std::function<Bytes(std::uint64_t)>& leb, std::uint64_t bytes) {
    if (const auto superblock = ubifs::ReadSuperblock(leb(0))) {
      if (std::ranges::count(payload_.page_sizes, superblock->page_bytes) == 0 ||
          superblock->leb_bytes > leb_bytes()) {
        return fmt::format(
            "UBIFS was made for pages of {} and logical blocks of {} bytes, and UBI for others",
            superblock->page_bytes, superblock->leb_bytes);
      }
      payload_.page_sizes = {superblock->page_bytes};
    }
    return ubifs::Check(leb, bytes);
  }

  EraseHeader header_;
  Payload payload_;
  std::map<std::uint64_t, Volume> volumes_;
};

}  // namespace

std::optional<EraseHeader> ReadEraseHeader(Bytes block) {
  const Bytes header = Checked(block, 0, kHeaderBytes, kEraseMagic);
  if (header.empty()) return std::nullopt;
  const auto field = [&](std::size_t at) { return static_cast<std::uint32_t>(Big(header, at)); };
  return EraseHeader{field(kVidOffsetAt), field(kDataOffsetAt), field(kImageAt)};
}

std::uint64_t HeaderSpacing(Bytes file) { return CommonestGap(FindHeaders(file)); }

std::optional<std::size_t> FindTableHeader(Bytes file) {
  for (std::size_t at = 0; (at = FindMagic(file, at, kVidMagic)) < file.size(); ++at)
    if (Big(Checked(file, at, kHeaderBytes), kVolumeAt) == kLayoutVolume) return at;
  return std::nullopt;
}

std::uint64_t SoundTableBytes(Bytes data) {
  for (const std::size_t at : FindHeaders(data)) {
    const EraseHeader header = ReadEraseHeader(data.subspan(at)).value_or(EraseHeader());
    if (Big(Checked(data, at + header.vid_offset, kHeaderBytes), kVolumeAt) != kLayoutVolume)
      continue;
    std::uint64_t bytes = 0;
    for (std::size_t id = 0; id < kMostRecords; ++id)
      bytes += Checked(data, at + header.data_offset + id * kRecordBytes, kRecordBytes).size();
    return bytes;
  }
  return 0;
}

std::vector<Payload> FindAll(Bytes data) {
  constexpr int kMostImages = 64;
  const std::vector<std::size_t> all = FindHeaders(data);
  std::vector<Payload> images;
  std::span<const std::size_t> places = all;
  for (int tries = 0; !places.empty() && tries < kMostImages; ++tries) {
    const Reader reader(data, places);
    const Range range = reader.payload().range;
    // A boot loader may hold a header or two.
    if (reader.has_table() || range.offset == 0 ||
        range.length > 4 * reader.payload().block_bytes + kHeaderBytes)
      images.push_back(reader.payload());
    while (!places.empty() && places.front() < range.end()) places = places.subspan(1);
  }
  return images;
}

}  // namespace nandbed::ubi
