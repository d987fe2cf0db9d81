#include "config/ecc_scheme.h"

#include <fmt/format.h>

#include "config/units.h"

namespace nandbed {
namespace {

using enum EccScheme::Kind;

constexpr Choices<EccScheme::Kind, 5> kSchemeKinds{{{{"hamming", kHamming},
                                                     {"bch4", kBch},
                                                     {"smartmedia", kSmartMedia},
                                                     {"on-die", kOnDie},
                                                     {"none", kNone}}}};
constexpr std::uint32_t kPackedBch = 128;

bool Contains(const std::vector<EccScheme>& schemes, EccScheme scheme) {
  return std::ranges::find(schemes, scheme) != schemes.end();
}

}  // namespace

EccScheme EccScheme::Parse(std::string_view text) {
  const std::string word = Lower(Trim(text));
  if (!word.starts_with("bch")) return {kSchemeKinds.Parse(text)};
  const std::size_t digits = word.find_first_not_of("-:=", 3);
  if (digits == std::string::npos) throw InputError("give BCH its strength, as in bch4");
  const auto bits = static_cast<std::uint32_t>(ParseNumberUpTo(word.substr(digits), kMostBits));
  if (bits == 0) throw InputError("BCH corrects at least one bit");
  return Bch(bits);
}

std::string EccScheme::name() const {
  return kind == kBch ? fmt::format("bch{}", bits) : std::string(kSchemeKinds.NameOf(kind));
}

std::uint8_t EccScheme::Pack() const {
  return static_cast<std::uint8_t>(kind == kBch ? kPackedBch + bits
                                                : static_cast<std::uint32_t>(kind));
}

std::optional<EccScheme> EccScheme::Unpack(std::uint8_t byte) {
  if (byte > kPackedBch && byte <= kPackedBch + kMostBits) return Bch(byte - kPackedBch);
  if (byte == 0 || byte >= static_cast<std::uint8_t>(kBch)) return std::nullopt;
  return EccScheme{static_cast<Kind>(byte)};
}

std::vector<EccScheme> SchemesFor(const Geometry& geometry) {
  constexpr std::uint32_t kMarkBytes = 2;
  constexpr std::uint32_t kLeastSpareForBch = 64;  // Linux refuses less
  const std::uint32_t sectors = geometry.sectors_per_page();
  const auto has_room = [&](std::uint32_t bytes) {
    return bytes * sectors + kMarkBytes <= geometry.spare_bytes;
  };
  std::vector<EccScheme> schemes;
  if (has_room(6)) schemes.push_back({kHamming});
  if (sectors == 1) schemes.push_back({kSmartMedia});
  for (std::uint32_t bits = 1; bits <= EccScheme::kMostBits; ++bits) {
    if (geometry.spare_bytes >= kLeastSpareForBch && has_room(DivideUp(13 * bits, 8U)))
      schemes.push_back(EccScheme::Bch(bits));
  }
  if (sectors == 4 && geometry.spare_bytes == 64) schemes.push_back({kOnDie});
  return schemes;
}

std::vector<EccScheme> SchemesFor(const Profile& profile) {
  std::vector<EccScheme> schemes;
  if (!profile.traits().word_bus) schemes = SchemesFor(profile.geometry);
  std::erase(schemes, EccScheme{kOnDie});
  if (profile.traits().word_bus || profile.hides_parity()) schemes.push_back({kOnDie});
  schemes.push_back({kNone});
  return schemes;
}

void RequireScheme(const Profile& profile, EccScheme scheme) {
  const std::vector<EccScheme> schemes = SchemesFor(profile);
  if (Contains(schemes, scheme)) return;
  std::string names;
  for (const EccScheme one : schemes) {
    if (one.kind == kBch && Contains(schemes, EccScheme::Bch(one.bits + 1))) continue;
    names += (names.empty() ? "" : ", ") + std::string(one.bits > 1 ? "bch1 to " : "") + one.name();
  }
  throw InputError(fmt::format("the ECC {} does not fit the {}, which takes {}", scheme.name(),
                               profile.name, names));
}

EccScheme LinuxScheme(const Profile& profile) {
  // Linux does not read an on-die ECC's status, so a code of its own has to notice failures.
  constexpr std::uint32_t kCheckingBits = 4;
  const EccScheme bch =
      EccScheme::Bch(profile.hides_parity() ? kCheckingBits : profile.reliability.ecc_bits);
  const std::vector<EccScheme> schemes = SchemesFor(profile);
  return Contains(schemes, bch) ? bch : schemes.front();
}

EccScheme DriverScheme(const Profile& profile) {
  if (profile.traits().word_bus || profile.hides_parity()) return {kOnDie};
  return profile.traits().bch ? EccScheme::Bch(profile.reliability.ecc_bits)
                              : EccScheme{kSmartMedia};
}

}  // namespace nandbed
