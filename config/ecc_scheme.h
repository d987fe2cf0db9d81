#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/profile.h"

namespace nandbed {

// A code, and the place of its parity in the spare. docs/reference/dumps.md describes each.
struct EccScheme {
  // Images store these numbers.
  enum class Kind : std::uint8_t { kNone = 1, kHamming, kSmartMedia, kOnDie, kBch };
  static constexpr std::uint32_t kMostBits = 64;  // as in Linux

  static EccScheme Bch(std::uint32_t bits) { return {Kind::kBch, bits}; }
  // Throws InputError.
  static EccScheme Parse(std::string_view text);
  [[nodiscard]] std::string name() const;

  // As one byte of an image, in which 0 is no scheme.
  [[nodiscard]] std::uint8_t Pack() const;
  static std::optional<EccScheme> Unpack(std::uint8_t byte);

  friend bool operator==(const EccScheme&, const EccScheme&) = default;

  Kind kind = Kind::kNone;
  std::uint32_t bits = 0;  // that BCH corrects in each sector
};

// Those whose parity has room in such a page, a OneNAND's included.
std::vector<EccScheme> SchemesFor(const Geometry& geometry);
// All that the part can have, ending with none.
std::vector<EccScheme> SchemesFor(const Profile& profile);
// Throws InputError, listing them, unless `scheme` is one.
void RequireScheme(const Profile& profile, EccScheme scheme);

// What Linux's drivers get, and what ours use.
EccScheme LinuxScheme(const Profile& profile);
EccScheme DriverScheme(const Profile& profile);

}  // namespace nandbed
