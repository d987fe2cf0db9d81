#pragma once

#include <cstdint>

#include "core/bus/bus.h"

// What a OneNAND and its driver agree on.
namespace nandbed::onenand {

using Word = std::uint16_t;

// The buffers, from address 0: two sectors of BootRAM, then four of each DataRAM.
inline constexpr WordAddress kDataRam = 0x0200;
inline constexpr WordAddress kSpareBuffers = 0x8000;
inline constexpr WordAddress kDataRamSpare = 0x8010;
inline constexpr std::uint32_t kSectors = 4;  // in a page, and in a DataRAM
inline constexpr std::uint32_t kSectorSpareBytes = 16;
// The part of a sector's spare that the chip fills with its codes.
inline constexpr std::size_t kEccAt = 8;
inline constexpr std::size_t kEccBytes = 5;

inline constexpr WordAddress kMakerId = 0xF000;
inline constexpr WordAddress kDeviceId = 0xF001;
inline constexpr WordAddress kVersionId = 0xF002;
inline constexpr WordAddress kDataBufferSize = 0xF003;
inline constexpr WordAddress kBootBufferSize = 0xF004;
inline constexpr WordAddress kBufferCount = 0xF005;
inline constexpr WordAddress kBlock = 0xF100;
inline constexpr WordAddress kCopyBlock = 0xF102;
inline constexpr WordAddress kCopyPage = 0xF103;
inline constexpr WordAddress kPage = 0xF107;  // the page, times 4, plus the sector
inline constexpr WordAddress kStartBuffer = 0xF200;
inline constexpr WordAddress kCommand = 0xF220;
inline constexpr WordAddress kConfiguration = 0xF221;
inline constexpr WordAddress kStatus = 0xF240;
inline constexpr WordAddress kInterrupt = 0xF241;
inline constexpr WordAddress kLockBlock = 0xF24C;
inline constexpr WordAddress kLockStatus = 0xF24E;
inline constexpr WordAddress kEccStatus = 0xFF00;  // eight error positions follow

// For kStartBuffer: DataRAM 0, from its first sector. Add the count, where 0 means four.
inline constexpr Word kFromDataRam = 0x0800;

namespace op {
inline constexpr Word kLoad = 0x0000;
inline constexpr Word kLoadSpare = 0x0013;
inline constexpr Word kProgram = 0x0080;
inline constexpr Word kProgramSpare = 0x001A;
inline constexpr Word kCopyBack = 0x001B;
inline constexpr Word kUnlock = 0x0023;
inline constexpr Word kLock = 0x002A;
inline constexpr Word kLockTight = 0x002C;
inline constexpr Word kVerifyErase = 0x0071;
inline constexpr Word kErase = 0x0094;
inline constexpr Word kMultiErase = 0x0095;
inline constexpr Word kSuspend = 0x00B0;
inline constexpr Word kResume = 0x0030;
inline constexpr Word kResetCore = 0x00F0;
inline constexpr Word kResetHot = 0x00F3;
inline constexpr Word kAccessOtp = 0x0065;
}  // namespace op

// Bits of kConfiguration.
inline constexpr Word kDefaultConfiguration = 0x40C0;
inline constexpr Word kSynchronous = 0x8000;
inline constexpr Word kBypassEcc = 0x0100;

// Bits of kStatus.
inline constexpr Word kOngoing = 0x8000;
inline constexpr Word kLocked = 0x4000;
inline constexpr Word kLoading = 0x2000;
inline constexpr Word kProgramming = 0x1000;
inline constexpr Word kErasing = 0x0800;
inline constexpr Word kError = 0x0400;
inline constexpr Word kSuspended = 0x0200;
inline constexpr Word kResetting = 0x0080;
inline constexpr Word kOtpLocked = 0x0040;

// Bits of kInterrupt.
inline constexpr Word kDone = 0x8000;
inline constexpr Word kLoadDone = 0x0080;
inline constexpr Word kProgramDone = 0x0040;
inline constexpr Word kEraseDone = 0x0020;
inline constexpr Word kResetDone = 0x0010;

// Bits of kEccStatus: four for each sector, the main area's above the spare's.
inline constexpr Word kEccCorrected = 0x5555;
inline constexpr Word kEccFailed = 0xAAAA;
inline constexpr Word kEccOfMain = 0xCCCC;

}  // namespace nandbed::onenand
