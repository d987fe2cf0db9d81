#pragma once

#include <cstdint>

namespace nandbed {

// SplitMix64's output function: a bijection in which every input bit reaches every output bit.
constexpr std::uint64_t Mix(std::uint64_t value) {
  value = (value ^ (value >> 30)) * 0xBF58476D1CE4E5B9;
  value = (value ^ (value >> 27)) * 0x94D049BB133111EB;
  return value ^ (value >> 31);
}

// SplitMix64, with our own distributions: the standard library's differ between vendors.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  // An independent generator for one purpose or event, so that no state needs storing.
  [[nodiscard]] Random Fork(std::uint64_t label) const { return Random(Mix(state_ ^ Mix(~label))); }

  std::uint64_t Next() { return Mix(state_ += 0x9E3779B97F4A7C15); }

  // From 0 to `limit` - 1.
  template <typename T>
  T Below(T limit) {
    return static_cast<T>((__uint128_t{Next()} * static_cast<std::uint64_t>(limit)) >> 64);
  }

 private:
  std::uint64_t state_;
};

}  // namespace nandbed
