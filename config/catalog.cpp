#include "config/catalog.h"

#include <fmt/format.h>

#include <array>

#include "config/error.h"
#include "config/text.h"

namespace nandbed {

std::vector<Profile> BuiltInProfiles() {
  static constexpr auto kTexts = std::to_array<std::string_view>({
#include "built_in_profiles.inc"
  });
  std::vector<Profile> profiles;
  profiles.reserve(kTexts.size());
  for (const std::string_view text : kTexts) {
    profiles.push_back(ParseProfile(std::string(text), "built-in profile"));
  }
  return profiles;
}

Profile LoadProfile(const std::string& chip) {
  const std::vector<Profile> profiles = BuiltInProfiles();
  std::vector<std::string_view> names;
  for (const Profile& profile : profiles) {
    if (Lower(profile.name) == Lower(Trim(chip))) return profile;
    names.emplace_back(profile.name);
  }
  if (NamesFile(chip)) {
    return ParseProfile(ReadTextFile(chip, kMaxProfileBytes), chip);
  }
  throw InputError(fmt::format("unknown chip '{}'; {}", chip, Suggest(chip, names)));
}

}  // namespace nandbed
