#pragma once

#include <cstddef>
#include <cstdint>

// What a raw NAND chip and its driver agree on.
namespace nandbed::raw {

inline constexpr std::uint8_t kRead = 0x00;
inline constexpr std::uint8_t kProgram = 0x80;
inline constexpr std::uint8_t kProgramConfirm = 0x10;
inline constexpr std::uint8_t kErase = 0x60;
inline constexpr std::uint8_t kEraseConfirm = 0xD0;
inline constexpr std::uint8_t kReadStatus = 0x70;
inline constexpr std::uint8_t kReadId = 0x90;
inline constexpr std::uint8_t kReset = 0xFF;

// Small pages.
inline constexpr std::uint8_t kReadSecondHalf = 0x01;
inline constexpr std::uint8_t kReadSpare = 0x50;

// Large pages.
inline constexpr std::uint8_t kReadConfirm = 0x30;
inline constexpr std::uint8_t kCacheRead = 0x31;
inline constexpr std::uint8_t kReadNextPlane = 0x32;
inline constexpr std::uint8_t kPlaneCacheRead = 0x33;
inline constexpr std::uint8_t kReadForCopyBack = 0x35;
inline constexpr std::uint8_t kCacheReadLast = 0x3F;
inline constexpr std::uint8_t kRandomOutput = 0x05;
inline constexpr std::uint8_t kRandomOutputConfirm = 0xE0;
inline constexpr std::uint8_t kProgramSecondPlane = 0x81;
inline constexpr std::uint8_t kRandomInput = 0x85;
inline constexpr std::uint8_t kReprogram = 0x8B;
inline constexpr std::uint8_t kProgramNextPlane = 0x11;
inline constexpr std::uint8_t kCacheProgram = 0x15;
inline constexpr std::uint8_t kEraseNextPlane = 0xD1;
inline constexpr std::uint8_t kReadPlaneStatus = 0xF1;
inline constexpr std::uint8_t kReadStatusEnhanced = 0x78;
inline constexpr std::uint8_t kReadParameters = 0xEC;
inline constexpr std::uint8_t kReadUniqueId = 0xED;
inline constexpr std::uint8_t kGetFeature = 0xEE;
inline constexpr std::uint8_t kSetFeature = 0xEF;
inline constexpr std::uint8_t kUnlockFrom = 0x23;
inline constexpr std::uint8_t kUnlockTo = 0x24;
inline constexpr std::uint8_t kLockAll = 0x2A;
inline constexpr std::uint8_t kLockDown = 0x2C;
inline constexpr std::uint8_t kReadLockStatus = 0x7A;
inline constexpr std::uint8_t kFirmwareMode = 0xDA;

inline constexpr std::uint8_t kStatusFailed = 0x01;
inline constexpr std::uint8_t kStatusOtpLocked = 0x08;
inline constexpr std::uint8_t kStatusEcc = 0x10;
inline constexpr std::uint8_t kStatusArrayReady = 0x20;
inline constexpr std::uint8_t kStatusReady = 0x40;
inline constexpr std::uint8_t kStatusWritable = 0x80;

// The feature for OTP and the on-die ECC, and its bits.
inline constexpr std::uint8_t kArrayModeFeature = 0x90;
inline constexpr std::uint8_t kModeOtp = 0x01;
inline constexpr std::uint8_t kModeOtpLock = 0x02;
inline constexpr std::uint8_t kModeEcc = 0x08;
inline constexpr std::uint8_t kModeReportFailures = 0x10;

// An address is the column, then the row, each low byte first. Small pages have one column cycle.
inline constexpr std::size_t kColumnCycles = 2;
inline constexpr std::size_t kRowCycles = 3;

}  // namespace nandbed::raw
