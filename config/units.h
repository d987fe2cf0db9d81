#pragma once

#include <cstdint>
#include <limits>
#include <string>
#include <string_view>

#include "config/types.h"

// Quantities as users type them. Units ignore case and may follow a space. Each parser throws
// InputError with the text and the accepted forms; callers add where the text came from.
namespace nandbed {

// "17" or "0x11".
std::uint64_t ParseNumberUpTo(std::string_view text, std::uint64_t max);

template <typename T>
T ParseNumber(std::string_view text) {
  return static_cast<T>(ParseNumberUpTo(text, std::numeric_limits<T>::max()));
}

// "4096", "4k", "180MiB", "1.5G", in powers of 1024. A fraction of a byte is dropped.
std::uint64_t ParseSize(std::string_view text);

// The same, but not zero.
std::uint64_t ParsePositiveSize(std::string_view text);

// How many cycles an erase counts as.
std::uint32_t ParseAcceleration(std::string_view text);

// "25us", "2ms", "10y". A year is 365 days.
Duration ParseDuration(std::string_view text);
Duration ParsePositiveDuration(std::string_view text);

// A share of a whole, kept exact so that every machine derives the same sizes from it.
struct Percent {
  static constexpr std::uint32_t kWhole = 1'000'000;
  std::uint32_t parts_per_million = 0;
};

// "12.5" or "12.5%", from 0 to 100.
Percent ParsePercent(std::string_view text);

std::string FormatSize(std::uint64_t bytes);
std::string FormatDuration(Duration duration);

}  // namespace nandbed
