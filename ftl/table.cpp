#include "ftl/table.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <mutex>
#include <vector>

#include "ftl/log_block/log_block.h"
#include "ftl/page/page_ftl.h"
#include "ftl/ssfdc/ssfdc.h"

namespace nandbed {
namespace {

// For a format whose tables are its only signature.
template <auto Mount>
bool Mounts(Nand& nand, EccCounters& counters) {
  try {
    return Mount(nand, counters, {.writable = false}) != nullptr;
  } catch (const InputError&) {
    return false;
  }
}

std::uint32_t OnePage(const Geometry& geometry) { return geometry.page_bytes; }
std::uint32_t OneBlock(const Geometry& geometry) {
  return static_cast<std::uint32_t>(geometry.block_bytes());
}

// Images store the numbers, so never change or reuse one.
constexpr std::array kFtls{
    FtlType{.kind = FtlKind{1},
            .name = "page",
            .has_gc_policy = true,
            .takes_planes = true,
            .check_options = page_ftl::CheckOptions,
            .format = page_ftl::Format,
            .recognise = Mounts<page_ftl::Mount>,
            .mount = page_ftl::Mount,
            .write_unit_bytes = OnePage},
    FtlType{.kind = FtlKind{2},
            .name = "ssfdc",
            .native = {{Family::kSmallPage, "a SmartMedia chip"}},
            .limits = {.checksums = false,
                       .erase_counts = false,
                       .table_copies = 1,
                       .spare_blocks_for_cuts = 5},
            .format = ssfdc::Format,
            .recognise = Mounts<ssfdc::Mount>,
            .mount = ssfdc::Mount,
            .write_unit_bytes = OneBlock},
    FtlType{.kind = FtlKind{3},
            .name = "log-block",
            .needs_large_pages = true,
            .has_log_blocks = true,
            .takes_planes = true,
            .check_options = log_block::CheckOptions,
            .format = log_block::Format,
            .recognise = Mounts<log_block::Mount>,
            .mount = log_block::Mount,
            .write_unit_bytes = OnePage},
};

// Nothing is known of how a plug-in levels wear, or of how it keeps its tables.
constexpr FtlType kAnyPlugin{.kind = FtlKind{4},
                             .name = "plug-in",
                             .limits = {.erase_counts = false, .table_copies = 1},
                             .write_unit_bytes = OnePage};

std::mutex plugins_mutex;
// The newest comes last. It is never destroyed, since a static device may outlive it.
std::vector<const FtlType*>& Plugins() {
  static auto* const plugins = new std::vector<const FtlType*>;
  return *plugins;
}

const FtlType* FindPlugin(std::string_view name) {
  const std::scoped_lock lock(plugins_mutex);
  const auto& plugins = Plugins();
  const auto found = std::ranges::find(plugins.rbegin(), plugins.rend(), name, &FtlType::name);
  return found != plugins.rend() ? *found : nullptr;
}

void RequireTaker(const FtlType* chosen, std::string_view option, bool (*takes)(const FtlType&)) {
  if (chosen != nullptr && takes(*chosen)) return;
  std::vector<std::string_view> takers;
  for (const FtlType& ftl : kFtls) {
    if (takes(ftl)) takers.push_back(ftl.name);
  }
  throw InputError(fmt::format("{} for the {} FTL only", option, fmt::join(takers, " or ")));
}

constexpr auto kFtlWords = [] {
  Choices<FtlKind, kFtls.size() + 1> words{};
  for (std::size_t i = 0; i < kFtls.size(); ++i) words.entries[i] = {kFtls[i].name, kFtls[i].kind};
  words.entries.back() = {"none", FtlKind::kNone};
  return words;
}();

}  // namespace

std::span<const FtlType> AllFtls() { return kFtls; }

const FtlType* FindFtl(const FtlKind& kind) {
  if (kind == FtlKind::kNone) return nullptr;
  if (kind.number == kAnyPlugin.kind.number && kind.is_plugin()) {
    const FtlType* loaded = FindPlugin(kind.plugin_name());
    return loaded != nullptr ? loaded : &kAnyPlugin;
  }
  const auto* found = std::ranges::find(kFtls, kind, &FtlType::kind);
  if (found == kFtls.end()) throw InputError("formatted by a newer nandbed's FTL");
  return found;
}

FtlType PluginRow(std::string_view name, const FtlPlugin* plugin) {
  FtlType row = kAnyPlugin;
  if (name.empty() || name.size() > row.kind.plugin.size() || name.front() == '-' ||
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_.") != std::string_view::npos) {
    throw InputError(
        fmt::format("the name '{}' must have 1 to {} small letters, digits, '-', '_' or '.'",
                    Excerpt(name), row.kind.plugin.size()));
  }
  if (std::ranges::any_of(kFtlWords.entries, [&](const auto& word) { return word.first == name; }))
    throw InputError(fmt::format("the name '{}' is a built-in FTL's", name));
  std::ranges::copy(name, row.kind.plugin.begin());
  row.name = name;
  row.plugin = plugin;
  return row;
}

void AddPlugin(const FtlType& row) {
  const std::scoped_lock lock(plugins_mutex);
  Plugins().push_back(&row);
}

const FtlType* NewestPlugin() {
  const std::scoped_lock lock(plugins_mutex);
  return Plugins().empty() ? nullptr : Plugins().back();
}

FtlKind DefaultFtl(const Profile& profile) {
  for (const FtlType& ftl : kFtls) {
    if (ftl.native && ftl.RunsOn(profile)) return ftl.kind;
  }
  return kFtls.front().kind;
}

FtlKind ParseFtl(std::string_view text) {
  const FtlType* plugin = FindPlugin(Lower(Trim(text)));
  return plugin != nullptr ? plugin->kind : kFtlWords.Parse(text);
}

std::string NameOf(const FtlKind& kind) {
  return kind.is_plugin() ? Printable(kind.plugin_name()) : std::string(kFtlWords.NameOf(kind));
}

std::string FtlNames(std::string_view separator) {
  std::vector<std::string_view> names;
  names.reserve(kFtlWords.entries.size());
  for (const auto& [name, kind] : kFtlWords.entries) names.push_back(name);
  return fmt::format("{}", fmt::join(names, separator));
}

void RequireOptionsApply(const FtlKind& kind, const FormatOptions& options) {
  if (options.capacity && options.spare) throw InputError("give --capacity or --spare, not both");
  const FtlType* chosen = FindFtl(kind);
  if (options.capacity || options.spare)
    RequireTaker(chosen, "a capacity and a spare share are",
                 [](const FtlType& ftl) { return ftl.takes_options(); });
  if (options.gc)
    RequireTaker(chosen, "a collection policy is",
                 [](const FtlType& ftl) { return ftl.has_gc_policy; });
  if (options.log_blocks)
    RequireTaker(chosen, "log blocks are", [](const FtlType& ftl) { return ftl.has_log_blocks; });
  if (options.planes != 1)
    RequireTaker(chosen, "two planes are", [](const FtlType& ftl) { return ftl.takes_planes; });
}

}  // namespace nandbed
