#include "ftl/table.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <vector>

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
};

constexpr auto kFtlWords = [] {
  Choices<FtlKind, kFtls.size() + 1> words{};
  for (std::size_t i = 0; i < kFtls.size(); ++i) words.entries[i] = {kFtls[i].name, kFtls[i].kind};
  words.entries.back() = {"none", FtlKind::kNone};
  return words;
}();

}  // namespace

std::span<const FtlType> AllFtls() { return kFtls; }

const FtlType* FindFtl(FtlKind kind) {
  if (kind == FtlKind::kNone) return nullptr;
  const auto* found = std::ranges::find(kFtls, kind, &FtlType::kind);
  if (found == kFtls.end()) throw InputError("formatted by a newer nandbed's FTL");
  return found;
}

FtlKind DefaultFtl(const Profile& profile) {
  for (const FtlType& ftl : kFtls) {
    if (ftl.native && ftl.RunsOn(profile)) return ftl.kind;
  }
  return kFtls.front().kind;
}

FtlKind ParseFtl(std::string_view text) { return kFtlWords.Parse(text); }

std::string_view NameOf(FtlKind kind) { return kFtlWords.NameOf(kind); }

std::string FtlNames(std::string_view separator) {
  std::vector<std::string_view> names;
  names.reserve(kFtlWords.entries.size());
  for (const auto& [name, kind] : kFtlWords.entries) names.push_back(name);
  return fmt::format("{}", fmt::join(names, separator));
}

void RequireOptionsApply(FtlKind kind, const FormatOptions& options) {
  if (options.capacity && options.spare) throw InputError("give --capacity or --spare, not both");
  const FtlType* chosen = FindFtl(kind);
  if (chosen != nullptr && chosen->takes_options()) return;
  if (!options.capacity && !options.spare && !options.gc) return;
  std::vector<std::string_view> takers;
  for (const FtlType& ftl : kFtls) {
    if (ftl.takes_options()) takers.push_back(ftl.name);
  }
  throw InputError(
      fmt::format("a capacity, a spare share and a collection policy are for the {} FTL only",
                  fmt::join(takers, " or ")));
}

}  // namespace nandbed
