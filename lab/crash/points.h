#pragma once

#include <cstdint>
#include <vector>

namespace nandbed::lab {

// The programs and erases of a replay with no cut, numbered from 1. Each list is in order.
struct Landmarks {
  // Whether a cut there must leave what it falls on undone, to show what it was chosen for.
  [[nodiscard]] bool IsKey(std::uint64_t operation) const;
  [[nodiscard]] std::uint64_t CountKeys() const;

  std::uint64_t operations = 0;
  // The first after each mark, which must already be true.
  std::vector<std::uint64_t> after_marks;
  // The first after each flush, when all that the filesystem has sent is there, and no more.
  std::vector<std::uint64_t> after_flushes;
  // The last that empties the cache, when only one write is missing.
  std::vector<std::uint64_t> before_flushes;
  // The one before each of those, which is cut with the cache in the opposite order.
  std::vector<std::uint64_t> opposites;
  std::uint64_t after_workload = 0;  // the first of the unmount
};

// Up to `count` different operations, those where faults hide first.
std::vector<std::uint64_t> ChoosePoints(const Landmarks& landmarks, std::uint64_t count);

}  // namespace nandbed::lab
