#include "config/profile.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "config/toml_section.h"
#include "config/units.h"

namespace nandbed {
namespace {

constexpr std::uint32_t kMinBlocks = 2;
constexpr std::uint32_t kMaxBlocks = 1U << 18;
constexpr Choices<bool, 2> kUseMaximum{{{{"typical", false}, {"maximum", true}}}};

std::uint32_t MaxBlocks(const Geometry& geometry) {
  return std::min(kMaxBlocks, kMaxPages / geometry.pages_per_block);
}

std::uint32_t PowerOfTwo(const TomlSection& section, std::string_view key, std::uint32_t min,
                         std::uint32_t max) {
  const std::uint32_t number = section.Number(key, min, max);
  if (!std::has_single_bit(number)) section.Refuse(key, "must be a power of two");
  return number;
}

Geometry ReadGeometry(const TomlSection& root) {
  const TomlSection section =
      root.Section("geometry", {"page_bytes", "spare_bytes", "pages_per_block", "blocks"});
  Geometry geometry;
  geometry.page_bytes = PowerOfTwo(section, "page_bytes", kSectorBytes, 16384);
  geometry.spare_bytes = section.Number("spare_bytes", 16, geometry.page_bytes / 4);
  geometry.pages_per_block = PowerOfTwo(section, "pages_per_block", 8, 512);
  geometry.blocks = section.Number("blocks", kMinBlocks, MaxBlocks(geometry));
  return geometry;
}

Duration ReadTime(const TomlSection& section, std::string_view key) {
  const Duration time = section.Parsed(key, ParseDuration);
  if (time < Duration(1) || time > std::chrono::seconds(1)) {
    section.Refuse(key, "must be from 1ns to 1s");
  }
  return time;
}

Duration ReadBusyTime(const TomlSection& timing, std::string_view key, bool use_maximum) {
  const TomlSection figures = timing.Section(key, {"typical", "maximum"});
  const Duration maximum = ReadTime(figures, "maximum");
  const Duration typical = figures.Has("typical") ? ReadTime(figures, "typical") : maximum;
  if (typical > maximum) figures.Refuse("typical", "is above the maximum");
  return use_maximum ? maximum : typical;
}

Timing ReadTiming(const TomlSection& root) {
  const TomlSection section =
      root.Section("timing", {"use", "bus_cycle", "read", "program", "erase", "reset"});
  const TomlSection reset = section.Section("reset", {"idle", "read", "program", "erase"});
  const bool use_maximum = section.Parsed("use", ParserOf(kUseMaximum));
  return {.bus_cycle = ReadTime(section, "bus_cycle"),
          .read = ReadBusyTime(section, "read", use_maximum),
          .program = ReadBusyTime(section, "program", use_maximum),
          .erase = ReadBusyTime(section, "erase", use_maximum),
          .reset_idle = ReadTime(reset, "idle"),
          .reset_read = ReadTime(reset, "read"),
          .reset_program = ReadTime(reset, "program"),
          .reset_erase = ReadTime(reset, "erase")};
}

Rules ReadRules(const TomlSection& root) {
  const TomlSection section =
      root.Section("rules", {"programs_per_page", "ascending_pages", "reset_during_reset"});
  return {.programs_per_page = section.Number("programs_per_page", 1, 64),
          .ascending_pages = section.Flag("ascending_pages"),
          .reset_during_reset = section.Flag("reset_during_reset")};
}

Reliability ReadReliability(const TomlSection& root, const Geometry& geometry) {
  const TomlSection section =
      root.Section("reliability", {"good_blocks", "good_first_blocks", "rated_cycles", "ecc_bits"});
  const std::uint32_t good_blocks = section.Number("good_blocks", 1, geometry.blocks);
  return {.good_blocks = good_blocks,
          .good_first_blocks = section.Number("good_first_blocks", 0, good_blocks),
          .rated_cycles = section.Number("rated_cycles", 1, 100'000'000),
          .ecc_bits = section.Number("ecc_bits", 1, 8)};
}

BadMark ReadBadMark(const TomlSection& root, const Geometry& geometry) {
  const TomlSection section = root.Section("bad_mark", {"pages", "columns"});
  BadMark mark{.pages = section.Numbers("pages", geometry.pages_per_block - 1),
               .columns = section.Numbers("columns", geometry.raw_page_bytes() - 1)};
  if (mark.columns.front() != geometry.page_bytes) {
    section.Refuse("columns", fmt::format("must start with {}, the first byte of the spare",
                                          geometry.page_bytes));
  }
  return mark;
}

}  // namespace

Profile ParseProfile(std::string toml, const std::string& origin) {
  const toml::table table = ParseToml(toml, origin);
  const TomlSection root(table, {"name", "description", "family", "id", "geometry", "timing",
                                 "rules", "reliability", "bad_mark"});
  Profile profile;
  profile.name = root.Text("name");
  if (profile.name.empty()) root.Refuse("name", "is empty");
  if (root.Has("description")) profile.description = root.Text("description");
  profile.family = root.Parsed("family", ParserOf(kFamilies));
  for (const std::uint32_t byte : root.Numbers("id", 0xFF)) {
    profile.id.push_back(static_cast<std::uint8_t>(byte));
  }
  profile.geometry = ReadGeometry(root);
  profile.timing = ReadTiming(root);
  profile.rules = ReadRules(root);
  profile.reliability = ReadReliability(root, profile.geometry);
  profile.bad_mark = ReadBadMark(root, profile.geometry);
  profile.toml = std::move(toml);
  return profile;
}

Profile WithBlocks(Profile profile, std::uint32_t blocks) {
  const std::uint32_t max = MaxBlocks(profile.geometry);
  if (blocks < kMinBlocks || blocks > max) {
    throw InputError(fmt::format("the {} can have from {} to {} blocks, not {}", profile.name,
                                 kMinBlocks, max, blocks));
  }
  Reliability& reliability = profile.reliability;
  const std::uint64_t good = std::uint64_t{reliability.good_blocks} * blocks;
  reliability.good_blocks = static_cast<std::uint32_t>(good / profile.geometry.blocks);
  reliability.good_first_blocks = std::min(reliability.good_first_blocks, reliability.good_blocks);
  profile.geometry.blocks = blocks;
  return profile;
}

}  // namespace nandbed
