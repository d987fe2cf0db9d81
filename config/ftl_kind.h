#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace nandbed {

// What a chip is formatted with, as its image stores it. Only the table of FTLs, in ftl/table.h,
// knows the other numbers.
struct FtlKind {
  using Name = std::array<char, 20>;  // padded with zeros
  static const FtlKind kNone;

  [[nodiscard]] constexpr std::string_view plugin_name() const {
    const std::string_view padded(plugin.data(), plugin.size());
    return padded.substr(0, padded.find('\0'));
  }
  [[nodiscard]] constexpr bool is_plugin() const { return plugin.front() != 0; }

  friend bool operator==(const FtlKind&, const FtlKind&) = default;

  std::uint32_t number = 0;
  Name plugin{};
};

inline constexpr FtlKind FtlKind::kNone{};

// An FTL's merges of log blocks, stored in the image as they stand here.
struct MergeCounters {
  std::uint64_t switches = 0;
  std::uint64_t partial = 0;
  std::uint64_t full = 0;
};

}  // namespace nandbed
