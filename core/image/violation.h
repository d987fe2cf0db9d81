#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace nandbed {

// The datasheet rules that a host can break. Images count them by number: add only at the end.
enum class Violation : std::uint8_t {
  kCommandWhileBusy,
  kTransferWhileBusy,
  kUnknownCommand,
  kOutOfSequence,
  kIncompleteAddress,
  kAddressOutOfRange,
  kPastEndOfPage,
  kTooManyPrograms,
  kPageOrder,
  kFactoryBadBlock,
  kWriteProtectWhileBusy,
  kResetRequired,
  kReadPastBlock,
  kStalePointer,
  kCacheAcrossBlocks,
  kCacheReadNotEnded,
  kPlaneAddress,
  kPlaneSequence,
  kPlaneNotSelected,
  kCopyBackAcrossPlanes,
  kNotAllowedInOtp,
  kOtpAddress,
  kOtpRewrite,
  kReservedValue,
  kSmallData,
  kMainIntoSpare,
  kSpareWithoutMain,
  kFirmwarePage,
  kInterruptNotCleared,
  kBufferInUse,
  kAddressChanged,
  kEccBytesWritten,
  kTooManyBlocks,
  kSuspendedBlock,
  kUnsupportedBurst,
};

inline constexpr auto kViolationNames = std::to_array<std::string_view>({
    "command-while-busy",
    "transfer-while-busy",
    "unknown-command",
    "out-of-sequence",
    "incomplete-address",
    "address-out-of-range",
    "past-end-of-page",
    "too-many-programs",
    "page-order",
    "factory-bad-block",
    "write-protect-while-busy",
    "reset-required",
    "read-past-block",
    "stale-pointer",
    "cache-across-blocks",
    "cache-read-not-ended",
    "plane-address",
    "plane-sequence",
    "plane-not-selected",
    "copy-back-across-planes",
    "not-allowed-in-otp",
    "otp-address",
    "otp-rewrite",
    "reserved-value",
    "small-data",
    "main-into-spare",
    "spare-without-main",
    "firmware-page",
    "interrupt-not-cleared",
    "buffer-in-use",
    "address-changed",
    "ecc-bytes-written",
    "too-many-blocks",
    "suspended-block",
    "unsupported-burst",
});
static_assert(kViolationNames.size() == static_cast<std::size_t>(Violation::kUnsupportedBurst) + 1);

constexpr std::string_view NameOf(Violation violation) {
  return kViolationNames[static_cast<std::size_t>(violation)];
}

}  // namespace nandbed
