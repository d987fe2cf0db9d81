#include "config/profile_timing.h"

#include "config/units.h"

namespace nandbed {
namespace {

using Member = Duration Timing::*;

struct Key {
  std::string_view name;
  Member member;
  bool required = false;
  Member fallback = nullptr;  // comes earlier in the list
};

constexpr auto kKeys = std::to_array<Key>({
    {"bus_cycle", &Timing::bus_cycle, true},
    {"read", &Timing::read, true},
    {"program", &Timing::program, true},
    {"erase", &Timing::erase, true},
    {"reset_idle", &Timing::reset_idle, true},
    {"reset_read", &Timing::reset_read, true},
    {"reset_program", &Timing::reset_program, true},
    {"reset_erase", &Timing::reset_erase, true},
    {"write_cycle", &Timing::write_cycle, false, &Timing::bus_cycle},
    {"power_up", &Timing::power_up},
    {"first_reset", &Timing::first_reset, false, &Timing::reset_idle},
    {"cache_read", &Timing::cache_read},
    {"cache_program", &Timing::cache_program},
    {"plane_switch", &Timing::plane_switch},
    {"feature", &Timing::feature},
    {"protected_program", &Timing::protected_program, false, &Timing::program},
    {"plane_read", &Timing::plane_read, false, &Timing::read},
    {"copy_read", &Timing::copy_read, false, &Timing::read},
    {"plane_copy_read", &Timing::plane_copy_read, false, &Timing::plane_read},
    {"firmware_read", &Timing::firmware_read, false, &Timing::read},
    {"firmware_plane_read", &Timing::firmware_plane_read, false, &Timing::plane_read},
    {"firmware_program", &Timing::firmware_program, false, &Timing::program},
    {"firmware_erase", &Timing::firmware_erase, false, &Timing::erase},
    {"sector_read", &Timing::sector_read, false, &Timing::read},
    {"sector_program", &Timing::sector_program, false, &Timing::program},
    {"lock", &Timing::lock},
    {"suspend", &Timing::suspend},
    {"multi_erase", &Timing::multi_erase, false, &Timing::erase},
    {"erase_verify", &Timing::erase_verify, false, &Timing::read},
    {"boot_load", &Timing::boot_load, false, &Timing::read},
    {"buffer_reset", &Timing::buffer_reset},
    {"two_burst_cycles", &Timing::two_burst_cycles, false, &Timing::bus_cycle},
});

constexpr Choices<bool, 2> kUseMaximum{{{{"typical", false}, {"maximum", true}}}};

Duration ReadTime(const TomlSection& section, std::string_view key) {
  const Duration time = section.Parsed(key, ParseDuration);
  if (time < Duration(1) || time > std::chrono::seconds(1)) {
    section.Refuse(key, "must be from 1ns to 1s");
  }
  return time;
}

// The typical and the maximum time. One figure alone serves as both.
std::pair<Duration, Duration> ReadFigures(const TomlSection& timing, std::string_view key) {
  if (!timing.IsSection(key)) return {ReadTime(timing, key), ReadTime(timing, key)};
  const TomlSection figures = timing.Section(key, {"typical", "maximum"});
  const Duration maximum = ReadTime(figures, "maximum");
  const Duration typical = figures.Has("typical") ? ReadTime(figures, "typical") : maximum;
  if (typical > maximum) figures.Refuse("typical", "is above the maximum");
  return {typical, maximum};
}

}  // namespace

void ReadTiming(const TomlSection& root, Profile& profile) {
  TomlSection::Keys names{"use"};
  for (const Key& key : kKeys) names.push_back(key.name);
  const TomlSection section = root.Section("timing", names);
  for (const Key& key : kKeys) {
    Duration& typical = profile.timing.*key.member;
    Duration& maximum = profile.slowest.*key.member;
    if (key.required || section.Has(key.name)) {
      std::tie(typical, maximum) = ReadFigures(section, key.name);
    } else if (key.fallback != nullptr) {
      typical = profile.timing.*key.fallback;
      maximum = profile.slowest.*key.fallback;
    }
  }
  if (section.Parsed("use", ParserOf(kUseMaximum))) profile.timing = profile.slowest;
}

}  // namespace nandbed
