#pragma once

#include <algorithm>
#include <bit>
#include <cassert>
#include <chrono>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

namespace nandbed {

using Bytes = std::span<const std::uint8_t>;
using MutableBytes = std::span<std::uint8_t>;
using ByteBuffer = std::vector<std::uint8_t>;

// To the start of `to`. In libstdc++ 12, std::ranges::copy moves const bytes one at a time.
inline void Copy(Bytes from, MutableBytes to) {
  assert(from.size() <= to.size());
  std::copy(from.begin(), from.end(), to.begin());
}

// Of up to four bytes.
inline std::uint32_t LoadLittleEndian(Bytes bytes) {
  std::uint32_t value = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) value |= std::uint32_t{bytes[i]} << (8 * i);
  return value;
}

inline void StoreLittleEndian(std::uint32_t value, MutableBytes bytes) {
  for (std::size_t i = 0; i < bytes.size(); ++i)
    bytes[i] = static_cast<std::uint8_t>(value >> (8 * i));
}

inline bool IsErased(Bytes bytes) {
  return std::ranges::all_of(bytes, [](std::uint8_t byte) { return byte == 0xFF; });
}

// Of two runs of one length.
inline int DifferingBits(Bytes one, Bytes other) {
  int bits = 0;
  for (std::size_t i = 0; i < one.size(); ++i)
    bits += std::popcount<std::uint8_t>(one[i] ^ other[i]);
  return bits;
}

// Emulated time, and spans of it.
using Duration = std::chrono::nanoseconds;

// No clock is moved past this, which leaves it 40 years to run before it would overflow.
inline constexpr Duration kMaxClock = std::chrono::hours(250 * 365 * 24);

// A number that counts one kind of thing and does not convert to another kind.
template <typename Tag>
struct Id {
  constexpr Id() = default;
  constexpr explicit Id(std::uint32_t number) : value(number) {}

  constexpr Id& operator++() {
    ++value;
    return *this;
  }
  friend constexpr Id operator+(Id id, std::uint32_t step) { return Id(id.value + step); }
  friend constexpr auto operator<=>(Id, Id) = default;  // NOLINT(modernize-use-nullptr)

  std::uint32_t value = 0;
};

using BlockId = Id<struct BlockTag>;
using PageId = Id<struct PageTag>;      // counted from the start of the chip
using SectorId = Id<struct SectorTag>;  // counted from the start of a page or a block

// A fixed-size table that only one kind of Id can index.
template <typename Key, typename Value>
class IdTable {
 public:
  IdTable() = default;
  IdTable(std::uint32_t size, const Value& initial) : values_(size, initial) {}

  Value& operator[](Key key) { return values_[key.value]; }
  const Value& operator[](Key key) const { return values_[key.value]; }
  [[nodiscard]] Key limit() const { return Key(static_cast<std::uint32_t>(values_.size())); }

 private:
  std::vector<Value> values_;
};

template <typename T>
constexpr T DivideUp(T amount, T unit) {
  return (amount + unit - 1) / unit;
}

}  // namespace nandbed
