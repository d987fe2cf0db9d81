#include "config/units.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <optional>

#include "config/error.h"
#include "config/text.h"

namespace nandbed {
namespace {

struct Unit {
  std::string_view name;
  std::uint64_t scale;
};

constexpr std::uint64_t kSecond = 1'000'000'000;
constexpr std::uint64_t kDay = 86'400 * kSecond;
constexpr auto kTimeUnits = std::to_array<Unit>({{"ns", 1},
                                                 {"µs", 1'000},
                                                 {"μs", 1'000},
                                                 {"us", 1'000},
                                                 {"ms", 1'000'000},
                                                 {"s", kSecond},
                                                 {"min", 60 * kSecond},
                                                 {"h", 3'600 * kSecond},
                                                 {"d", kDay},
                                                 {"y", 365 * kDay}});
constexpr auto kSizeUnits = std::to_array<Unit>(
    {{"B", 1}, {"KiB", 1ULL << 10}, {"MiB", 1ULL << 20}, {"GiB", 1ULL << 30}, {"TiB", 1ULL << 40}});

std::optional<std::uint64_t> Digits(std::string_view text, int base) {
  std::uint64_t value = 0;
  const char* end = text.data() + text.size();
  const auto result = std::from_chars(text.data(), end, value, base);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return value;
}

std::optional<std::uint64_t> Integer(std::string_view text) {
  return text.starts_with("0x") ? Digits(text.substr(2), 16) : Digits(text, 10);
}

// `number` times `scale`, rounded down, with no floating point.
std::optional<std::uint64_t> Scaled(std::string_view number, std::uint64_t scale) {
  constexpr std::size_t kMaxDecimals = 18;
  const std::size_t point = number.find('.');
  const auto whole = Integer(number.substr(0, point));
  if (!whole) return std::nullopt;
  __uint128_t total = __uint128_t{*whole} * scale;
  if (point != std::string_view::npos) {
    const std::string_view decimals = number.substr(point + 1, kMaxDecimals);
    const auto fraction = Digits(decimals, 10);
    if (!fraction || number.rfind('.') != point) return std::nullopt;
    std::uint64_t divisor = 1;
    for (std::size_t i = 0; i < decimals.size(); ++i) divisor *= 10;
    total += __uint128_t{*fraction} * scale / divisor;
  }
  if (total > std::numeric_limits<std::int64_t>::max()) return std::nullopt;
  return static_cast<std::uint64_t>(total);
}

struct Quantity {
  std::string number;
  std::string unit;
};

Quantity Split(std::string_view text) {
  const std::string lower = Lower(Trim(text));
  const std::size_t end = lower.starts_with("0x") ? lower.find_first_not_of("0123456789abcdef", 2)
                                                  : lower.find_first_not_of("0123456789.");
  if (end == std::string::npos) return {lower, ""};
  return {lower.substr(0, end), std::string(Trim(std::string_view(lower).substr(end)))};
}

std::string Format(std::uint64_t amount, std::span<const Unit> units) {
  Unit best = units.front();
  for (const Unit& unit : units) {
    if (unit.scale <= amount) best = unit;
  }
  if (amount % best.scale == 0) return fmt::format("{} {}", amount / best.scale, best.name);
  return fmt::format("{:.1f} {}", static_cast<double>(amount) / static_cast<double>(best.scale),
                     best.name);
}

}  // namespace

std::uint64_t ParseNumberUpTo(std::string_view text, std::uint64_t max) {
  const auto value = Integer(Lower(Trim(text)));
  if (!value || *value > max) {
    throw InputError(fmt::format("'{}' is not a whole number from 0 to {}", Excerpt(text), max));
  }
  return *value;
}

std::uint64_t ParseSize(std::string_view text) {
  const Quantity quantity = Split(text);
  for (const Unit& unit : kSizeUnits) {
    const std::string full = Lower(unit.name);
    const std::string letter = full.substr(0, 1);
    const bool named = unit.scale == 1 ? quantity.unit.empty() : quantity.unit == letter + "b";
    if (!named && quantity.unit != letter && quantity.unit != full) continue;
    if (const auto bytes = Scaled(quantity.number, unit.scale)) return *bytes;
  }
  throw InputError(
      fmt::format("'{}' is not a size such as 4096, 4k, 180MiB or 1.5G", Excerpt(text)));
}

std::uint64_t ParsePositiveSize(std::string_view text) {
  const std::uint64_t bytes = ParseSize(text);
  if (bytes == 0) throw InputError("must be more than 0");
  return bytes;
}

std::uint32_t ParseAcceleration(std::string_view text) {
  const std::uint64_t factor = ParseNumberUpTo(text, 1'000'000);
  if (factor == 0) throw InputError("must be 1 or more");
  return static_cast<std::uint32_t>(factor);
}

Duration ParseDuration(std::string_view text) {
  const Quantity quantity = Split(text);
  const auto* unit = std::ranges::find(kTimeUnits, quantity.unit, &Unit::name);
  if (unit != kTimeUnits.end()) {
    if (const auto ns = Scaled(quantity.number, unit->scale)) return Duration(*ns);
  }
  throw InputError(
      fmt::format("'{}' is not a duration such as 25us, 2ms or 10y (at most 292y)", Excerpt(text)));
}

Duration ParsePositiveDuration(std::string_view text) {
  const Duration duration = ParseDuration(text);
  if (duration <= Duration::zero()) throw InputError("must be more than 0");
  return duration;
}

Percent ParsePercent(std::string_view text) {
  const Quantity quantity = Split(text);
  const auto parts = Scaled(quantity.number, Percent::kWhole / 100);
  if (!parts || *parts > Percent::kWhole || !(quantity.unit.empty() || quantity.unit == "%")) {
    throw InputError(fmt::format("'{}' is not a percentage from 0 to 100", Excerpt(text)));
  }
  return {static_cast<std::uint32_t>(*parts)};
}

std::string FormatSize(std::uint64_t bytes) { return Format(bytes, kSizeUnits); }

std::string FormatDuration(Duration duration) {
  return Format(static_cast<std::uint64_t>(duration.count()), kTimeUnits);
}

}  // namespace nandbed
