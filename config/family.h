#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "config/choice.h"

namespace nandbed {

// Which state machine, and so which driver, a part needs. device/board.cpp pairs the two.
enum class Family { kSmallPage, kLargePage, kOneNand };

// What a family's addresses and spare layout allow a profile to say.
struct FamilyTraits {
  Family family;
  std::string_view name;
  std::uint32_t fixed_sectors = 0;  // in a page, each with 16 spare bytes; 0 if a profile chooses
  std::uint32_t max_pages_per_block = 512;
  std::uint32_t max_blocks = 1U << 18;
  std::uint32_t max_planes = 1;
  std::uint32_t mark_offset = 0;  // of the bad-block mark in the spare
  bool bch = false;               // or else the ECC corrects a single bit
  bool optional_commands = false;
  bool word_bus = false;  // 16-bit registers and buffers, in place of command and address cycles
};

// In the order of Family.
inline constexpr auto kFamilyTraits = std::to_array<FamilyTraits>({
    {.family = Family::kSmallPage, .name = "small-page", .fixed_sectors = 1, .mark_offset = 5},
    {.family = Family::kLargePage,
     .name = "large-page",
     .max_planes = 2,
     .bch = true,
     .optional_commands = true},
    {.family = Family::kOneNand,
     .name = "onenand",
     .fixed_sectors = 4,
     .max_pages_per_block = 64,
     .max_blocks = 1U << 15,
     .word_bus = true},
});

// Whether a table has a row for each family, in order.
template <typename Table>
constexpr bool CoversEachFamily(const Table& table) {
  for (std::size_t i = 0; i < table.size(); ++i) {
    if (static_cast<std::size_t>(table[i].family) != i) return false;
  }
  return table.size() == kFamilyTraits.size();
}
static_assert(CoversEachFamily(kFamilyTraits));

constexpr const FamilyTraits& TraitsOf(Family family) {
  return kFamilyTraits.at(static_cast<std::size_t>(family));
}

inline constexpr auto kFamilies = [] {
  Choices<Family, kFamilyTraits.size()> words{};
  for (std::size_t i = 0; i < kFamilyTraits.size(); ++i)
    words.entries[i] = {kFamilyTraits[i].name, kFamilyTraits[i].family};
  return words;
}();

}  // namespace nandbed
