#include "device/dumps/ubi.h"
#include "device/dumps/ubi_format.h"

namespace nandbed::ubi {
namespace {

struct Field {
  std::size_t at = 0;
  std::uint64_t value = 0;
  std::size_t size = 4;
};

void PutStructure(MutableBytes place, std::size_t text_at, std::string_view text,
                  std::initializer_list<Field> fields) {
  const auto put = [&](const Field& field) {
    for (std::size_t i = 0; i < field.size; ++i)
      place[field.at + i] = static_cast<std::uint8_t>(field.value >> (8 * (field.size - 1 - i)));
  };
  std::ranges::fill(place, 0);
  std::ranges::copy(text, &place[text_at]);
  std::ranges::for_each(fields, put);
  put({place.size() - 4, LinuxCrc(place.first(place.size() - 4))});
}

}  // namespace

void Wrap(Bytes volume, const Payload& sizes, const std::function<void(Bytes block)>& write) {
  constexpr std::string_view kName = "rootfs";
  constexpr std::uint8_t kRejectIfUnknown = 5;
  const std::uint64_t page = sizes.page_sizes.front();
  const std::uint64_t data_offset = DivideUp(sizes.vid_offset + kHeaderBytes, page) * page;
  const std::uint64_t leb_bytes = sizes.block_bytes - data_offset;
  const std::uint64_t lebs = DivideUp(volume.size(), leb_bytes);
  const auto write_block = [&](std::uint32_t id, std::uint64_t number, Bytes data) {
    ByteBuffer bytes(sizes.block_bytes, 0xFF);
    const MutableBytes block = bytes;
    PutStructure(
        block.first(kHeaderBytes), 0, kEraseMagic,
        {{kVersionAt, 1, 1}, {kVidOffsetAt, sizes.vid_offset}, {kDataOffsetAt, data_offset}});
    PutStructure(block.subspan(sizes.vid_offset, kHeaderBytes), 0, kVidMagic,
                 {{kVersionAt, 1, 1},
                  {kTypeAt, kDynamic, 1},
                  {kCompatibilityAt, id == kLayoutVolume ? kRejectIfUnknown : 0U, 1},
                  {kVolumeAt, id},
                  {kLebAt, number}});
    Copy(data, block.subspan(data_offset));
    write(block);
  };

  ByteBuffer table(std::min(kMostRecords, leb_bytes / kRecordBytes) * kRecordBytes);
  for (std::size_t at = kRecordBytes; at < table.size(); at += kRecordBytes)
    PutStructure(MutableBytes(table).subspan(at, kRecordBytes), 0, "", {});
  PutStructure(MutableBytes(table).first(kRecordBytes), kNameAt, kName,
               {{kReservedAt, lebs},
                {kAlignmentAt, 1},
                {kRecordTypeAt, kDynamic, 1},
                {kNameBytesAt, kName.size(), 2},
                {kGrowsAt, 1, 1}});
  for (const std::uint64_t copy : {0U, 1U}) write_block(kLayoutVolume, copy, table);
  for (std::uint64_t number = 0; number < lebs; ++number)
    write_block(0, number, Part(volume, number * leb_bytes, leb_bytes));
}

}  // namespace nandbed::ubi
