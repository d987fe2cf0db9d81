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
});

}  // namespace nandbed
