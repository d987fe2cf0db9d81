#pragma once

#include <cstddef>
#include <cstdint>

// What a large-page chip and its driver agree on.
namespace nandbed::large_page {

inline constexpr std::uint8_t kRead = 0x00;
inline constexpr std::uint8_t kReadConfirm = 0x30;
inline constexpr std::uint8_t kRandomOutput = 0x05;
inline constexpr std::uint8_t kRandomOutputConfirm = 0xE0;
inline constexpr std::uint8_t kProgram = 0x80;
inline constexpr std::uint8_t kRandomInput = 0x85;
inline constexpr std::uint8_t kProgramConfirm = 0x10;
inline constexpr std::uint8_t kErase = 0x60;
inline constexpr std::uint8_t kEraseConfirm = 0xD0;
inline constexpr std::uint8_t kReadStatus = 0x70;
inline constexpr std::uint8_t kReadId = 0x90;
inline constexpr std::uint8_t kReset = 0xFF;

inline constexpr std::uint8_t kStatusFailed = 0x01;
inline constexpr std::uint8_t kStatusReady = 0x40;
inline constexpr std::uint8_t kStatusWritable = 0x80;

// An address is the column, then the row, each low byte first.
inline constexpr std::size_t kColumnCycles = 2;
inline constexpr std::size_t kRowCycles = 3;

}  // namespace nandbed::large_page
