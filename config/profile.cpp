#include "config/profile.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <sstream>

#include "config/profile_timing.h"
#include "config/toml_section.h"
#include "config/units.h"

namespace nandbed {
namespace {

constexpr std::uint32_t kMinBlocks = 2;
constexpr std::uint32_t kMaxZoneBlocks = 1U << 18;
constexpr Choices<Group, 13> kGroups{{{{"cache-read", Group::kCacheRead},
                                       {"cache-program", Group::kCacheProgram},
                                       {"copy-back", Group::kCopyBack},
                                       {"two-plane-read", Group::kTwoPlaneRead},
                                       {"two-plane-write", Group::kTwoPlaneWrite},
                                       {"plane-status", Group::kPlaneStatus},
                                       {"otp-pages", Group::kOtpPages},
                                       {"onfi", Group::kOnfi},
                                       {"reprogram", Group::kReprogram},
                                       {"volatile-lock", Group::kVolatileLock},
                                       {"permanent-protection", Group::kPermanentProtection},
                                       {"otp-block", Group::kOtpBlock},
                                       {"firmware-mode", Group::kFirmwareMode}}}};

// As many as the family's addresses reach.
std::uint32_t MaxBlocks(const Profile& profile) {
  return std::min(profile.traits().max_blocks, kMaxPages / profile.geometry.pages_per_block);
}

std::uint32_t PowerOfTwo(const TomlSection& section, std::string_view key, std::uint32_t min,
                         std::uint32_t max) {
  const std::uint32_t number = section.Number(key, min, max);
  if (!std::has_single_bit(number)) section.Refuse(key, "must be a power of two");
  return number;
}

void ReadGeometry(const TomlSection& root, Profile& profile) {
  const TomlSection section = root.Section(
      "geometry", {"page_bytes", "spare_bytes", "pages_per_block", "blocks", "planes"});
  Geometry& geometry = profile.geometry;
  const FamilyTraits& traits = profile.traits();
  if (const std::uint32_t sectors = traits.fixed_sectors; sectors == 0) {
    geometry.page_bytes = PowerOfTwo(section, "page_bytes", 2 * kSectorBytes, 16384);
    geometry.spare_bytes = section.Number("spare_bytes", 16, geometry.page_bytes / 4);
  } else {
    geometry.page_bytes =
        section.Number("page_bytes", sectors * kSectorBytes, sectors * kSectorBytes);
    geometry.spare_bytes = section.Number("spare_bytes", sectors * 16, sectors * 16);
  }
  geometry.pages_per_block = PowerOfTwo(section, "pages_per_block", 8, traits.max_pages_per_block);
  geometry.blocks = section.Number("blocks", kMinBlocks, MaxBlocks(profile));
  if (section.Has("planes")) {
    profile.planes = section.Number("planes", 1, traits.max_planes);
  }
}

void ReadGroups(const TomlSection& root, Profile& profile) {
  if (!root.Has("commands")) return;
  if (!profile.traits().optional_commands) root.Refuse("commands", "are for large-page parts only");
  for (const std::string& name : root.Texts("commands")) {
    const Group group = root.Blaming("commands", [&] { return kGroups.Parse(name); });
    profile.groups.set(static_cast<std::size_t>(group));
  }
  if (profile.planes == 1 &&
      (profile.Has(Group::kTwoPlaneRead) || profile.Has(Group::kTwoPlaneWrite))) {
    root.Refuse("commands", "two-plane commands need geometry.planes = 2");
  }
  if (profile.Has(Group::kOtpPages) && profile.Has(Group::kOnfi)) {
    root.Refuse("commands", "otp-pages and onfi both use EFh; an ONFI part takes otp-block");
  }
}

Rules ReadRules(const TomlSection& root, const Geometry& geometry) {
  const TomlSection section =
      root.Section("rules", {"programs_per_page", "programs_per_sector", "ascending_pages",
                             "reset_during_reset", "reset_first", "read_at_power_up",
                             "write_protect_resets", "chunked_input", "same_block_in_planes",
                             "plane_zero_first", "otp_pages", "otp_row", "subpage_bytes"});
  const std::uint32_t page = geometry.page_bytes;
  return {.programs_per_page = section.Number("programs_per_page", 1, 64),
          .programs_per_sector = section.OptionalNumber("programs_per_sector", 2),
          .subpage_bytes =
              section.Has("subpage_bytes")
                  ? PowerOfTwo(section, "subpage_bytes", std::min(page / 2, kSectorBytes), page)
                  : 0,
          .ascending_pages = section.Flag("ascending_pages"),
          .reset_during_reset = section.Flag("reset_during_reset"),
          .reset_first = section.Flag("reset_first"),
          .read_at_power_up = section.Flag("read_at_power_up"),
          .write_protect_resets = section.Flag("write_protect_resets"),
          .chunked_input = section.Flag("chunked_input"),
          .same_block_in_planes = section.Flag("same_block_in_planes"),
          .plane_zero_first = section.Flag("plane_zero_first"),
          .otp_pages = std::min(section.OptionalNumber("otp_pages", 512), geometry.pages_per_block),
          .otp_row = section.OptionalNumber("otp_row", kMaxPages - 512)};
}

void ReadReliability(const TomlSection& root, Profile& profile) {
  const TomlSection section =
      root.Section("reliability", {"good_blocks", "good_first_blocks", "zone_blocks",
                                   "rated_cycles", "ecc_bits", "on_die_rewrite_bits"});
  const Geometry& geometry = profile.geometry;
  const bool bch = profile.traits().bch;
  Reliability& reliability = profile.reliability;
  reliability.good_blocks = section.Number("good_blocks", 1, geometry.blocks);
  reliability.good_first_blocks = section.Number("good_first_blocks", 0, reliability.good_blocks);
  reliability.zone_blocks = section.OptionalNumber("zone_blocks", kMaxZoneBlocks);
  reliability.rated_cycles = section.Number("rated_cycles", 1, kMaxRatedCycles);
  reliability.ecc_bits = section.Number("ecc_bits", 1, bch ? 8 : 1);
  reliability.on_die_rewrite_bits =
      section.OptionalNumber("on_die_rewrite_bits", bch ? reliability.ecc_bits : 0);

  const std::uint32_t sectors = geometry.sectors_per_page();
  const std::uint32_t parity_bytes = profile.parity_bytes();
  if (reliability.on_die_rewrite_bits != 0 && geometry.spare_bytes % sectors != 0) {
    section.Refuse("on_die_rewrite_bits", "needs a spare that divides evenly among the sectors");
  }
  if (bch && reliability.on_die_rewrite_bits == 0 && parity_bytes + 2 > geometry.spare_bytes) {
    section.Refuse("ecc_bits", fmt::format("the parity and the bad-block mark need a spare of {} "
                                           "bytes, not {}",
                                           parity_bytes + 2, geometry.spare_bytes));
  }
}

Ageing ReadAgeing(const TomlSection& root) {
  const TomlSection section =
      root.Section("ageing", {"retention", "rated_reads", "endurance_spread_percent",
                              "wear_percent", "retention_percent", "read_percent"});
  const Ageing ageing{
      .retention = section.Parsed("retention", ParseDuration),
      .rated_reads = section.Number("rated_reads", 1, 1'000'000'000),
      .endurance_spread_percent = section.Number("endurance_spread_percent", 0, 1000),
      .wear_percent = section.Number("wear_percent", 0, 1000),
      .retention_percent = section.Number("retention_percent", 0, 1000),
      .read_percent = section.Number("read_percent", 0, 1000)};
  if (ageing.retention < std::chrono::hours(1)) section.Refuse("retention", "must be 1h or more");
  return ageing;
}

Power ReadPower(const TomlSection& root) {
  const TomlSection section = root.Section(
      "power", {"supply_mv", "read_ua", "program_ua", "erase_ua", "transfer_ua", "standby_ua"});
  const auto read = [&](std::string_view key) { return section.Number(key, 0, 1'000'000); };
  return {read("supply_mv"), read("read_ua"),     read("program_ua"),
          read("erase_ua"),  read("transfer_ua"), read("standby_ua")};
}

BadMark ReadBadMark(const TomlSection& root, const Profile& profile) {
  const TomlSection section = root.Section("bad_mark", {"pages", "columns", "zero_bits"});
  const Geometry& geometry = profile.geometry;
  BadMark mark{.pages = section.Numbers("pages", geometry.pages_per_block - 1),
               .columns = section.Numbers("columns", geometry.raw_page_bytes() - 1),
               .zero_bits = std::max(section.OptionalNumber("zero_bits", 2), 1U)};
  // The drivers keep this byte free.
  const std::uint32_t column = geometry.page_bytes + profile.traits().mark_offset;
  if (mark.columns.front() != column) {
    section.Refuse("columns",
                   fmt::format("must start with {}, the mark's place in the spare", column));
  }
  return mark;
}

}  // namespace

Profile ParseProfile(std::string toml, const std::string& origin) {
  const toml::table table = ParseToml(toml, origin);
  const TomlSection root(
      table, {"name", "maker", "description", "family", "id", "commands", "geometry", "timing",
              "rules", "reliability", "ageing", "power", "bad_mark"});
  Profile profile;
  profile.name = root.Text("name");
  if (profile.name.empty()) root.Refuse("name", "is empty");
  if (root.Has("maker")) profile.maker = root.Text("maker");
  if (root.Has("description")) profile.description = root.Text("description");
  profile.family = root.Parsed("family", ParserOf(kFamilies));
  for (const std::uint32_t byte : root.Numbers("id", 0xFF)) {
    profile.id.push_back(static_cast<std::uint8_t>(byte));
  }
  if (profile.id.size() < 2) root.Refuse("id", "needs at least the maker's and the device's byte");
  ReadGeometry(root, profile);
  ReadGroups(root, profile);
  ReadTiming(root, profile);
  profile.rules = ReadRules(root, profile.geometry);
  ReadReliability(root, profile);
  profile.ageing = ReadAgeing(root);
  profile.power = ReadPower(root);
  profile.bad_mark = ReadBadMark(root, profile);
  profile.toml = std::move(toml);
  return profile;
}

Profile WithBlocks(Profile profile, std::uint32_t blocks) {
  const std::uint32_t max = MaxBlocks(profile);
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

Profile WithPagesPerBlock(const Profile& profile, std::uint32_t pages) {
  if (pages >= profile.geometry.pages_per_block) return profile;
  toml::table table = ParseToml(profile.toml, profile.name);
  table["geometry"].ref<toml::table>().insert_or_assign("pages_per_block", pages);
  toml::array marked;
  for (const std::uint32_t index : profile.bad_mark.pages)
    marked.push_back(std::min(index, pages - 1));
  table["bad_mark"].ref<toml::table>().insert_or_assign("pages", marked);
  std::ostringstream text;
  text << table;
  return WithBlocks(ParseProfile(text.str(), profile.name), profile.geometry.blocks);
}

}  // namespace nandbed
