#pragma once

#include <cstdint>
#include <string_view>

// UBI's structures, whose numbers are big-endian. Each ends with a CRC.
namespace nandbed::ubi {

inline constexpr std::size_t kHeaderBytes = 64;
inline constexpr std::size_t kVersionAt = 4;

inline constexpr std::string_view kEraseMagic = "UBI#";
inline constexpr std::size_t kVidOffsetAt = 16, kDataOffsetAt = 20, kImageAt = 24;

inline constexpr std::string_view kVidMagic = "UBI!";
inline constexpr std::size_t kTypeAt = 5, kCopiedAt = 6, kCompatibilityAt = 7, kVolumeAt = 8,
                             kLebAt = 12, kDataBytesAt = 20, kUsedLebsAt = 24, kDataCrcAt = 32,
                             kSequenceAt = 40;
inline constexpr std::uint8_t kDynamic = 1, kStatic = 2;
inline constexpr std::uint32_t kLayoutVolume = 0x7FFFEFFF;

// Of the volume table.
inline constexpr std::size_t kRecordBytes = 172, kMostRecords = 128;
inline constexpr std::size_t kReservedAt = 0, kAlignmentAt = 4, kRecordTypeAt = 12,
                             kUpdatingAt = 13, kNameBytesAt = 14, kNameAt = 16, kGrowsAt = 144;

}  // namespace nandbed::ubi
