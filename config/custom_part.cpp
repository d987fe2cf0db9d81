#include "config/custom_part.h"

#include <fmt/format.h>

#include <map>
#include <sstream>

#include "config/catalog.h"
#include "config/toml_section.h"
#include "config/units.h"

namespace nandbed {
namespace {

enum class Size { kPage, kSpare, kBlock, kSubpage, kChip, kBlocks };
constexpr Choices<Size, 9> kSizeNames{{{{"page", Size::kPage},
                                        {"spare", Size::kSpare},
                                        {"block", Size::kBlock},
                                        {"subpage", Size::kSubpage},
                                        {"size", Size::kChip},
                                        {"blocks", Size::kBlocks},
                                        {"oob", Size::kSpare},
                                        {"erase", Size::kBlock},
                                        {"sub-page", Size::kSubpage}}}};

constexpr std::uint64_t kLargestChip = std::uint64_t{1} << 40;

std::map<Size, std::uint64_t> ParseSizes(std::string text) {
  std::ranges::replace(text, '+', ',');
  std::map<Size, std::uint64_t> sizes;
  for (std::string_view rest = text; !Trim(rest).empty();) {
    std::string_view value = TakeUntil(rest, ',');
    const bool named = value.find('=') != std::string_view::npos;
    if (!named && sizes.size() > 3) throw InputError("name each size after the fourth");
    const Size size =
        named ? kSizeNames.Parse(TakeUntil(value, '=')) : static_cast<Size>(sizes.size());
    const bool off = size == Size::kSubpage && Lower(Trim(value)) == "off";
    if (!sizes.emplace(size, off ? 0 : std::min(ParseSize(value), kLargestChip)).second)
      throw InputError(fmt::format("{} is given twice", kSizeNames.NameOf(size)));
  }
  return sizes;
}

std::uint32_t RequirePower(std::string_view name, std::uint64_t bytes, std::uint64_t least,
                           std::uint64_t most) {
  if (std::has_single_bit(bytes) && bytes >= least && bytes <= most)
    return static_cast<std::uint32_t>(bytes);
  throw InputError(fmt::format("a {} of {} bytes is impossible: give a power of two from {} to {}",
                               name, bytes, FormatSize(least), FormatSize(most)));
}

void RequirePossible(const Geometry& geometry) {
  const std::uint64_t page = RequirePower("page", geometry.page_bytes, kSectorBytes, 16384);
  RequirePower("block", geometry.block_bytes(), 8 * page, 512 * page);
  const std::uint64_t least = std::max<std::uint64_t>(16, 2 * geometry.sectors_per_page() + 2);
  const std::uint64_t most = page == kSectorBytes ? 16 : page / 4;
  if (geometry.spare_bytes < least || geometry.spare_bytes > most) {
    throw InputError(fmt::format("a spare of {} bytes is impossible: a page of {} takes {}",
                                 geometry.spare_bytes, page,
                                 least == most ? "16" : fmt::format("{} to {}", least, most)));
  }
}

// Linux knows small pages only by their device code. It reads the rest from the ONFI page, given an
// ID that it does not know.
ByteBuffer InventId(const Geometry& geometry) {
  if (geometry.page_bytes != kSectorBytes) return {0x7E, 0x01};
  constexpr std::array<std::uint8_t, 6> kFrom4MiB{0xE3, 0xE6, 0x73, 0x75, 0x76, 0x79};
  const std::size_t doublings = std::bit_width(geometry.block_bytes() * geometry.blocks >> 23);
  return {0xEC, kFrom4MiB.at(std::min(doublings, kFrom4MiB.size() - 1))};
}

std::uint32_t EccBitsFor(const Shape& shape) {
  const Geometry& geometry = shape.geometry;
  if (geometry.spare_bytes < 64) return 1;
  const std::uint32_t room = (geometry.spare_bytes - 2) / geometry.sectors_per_page() * 8 / 13;
  return std::clamp(std::min(shape.ecc_bits, room), 1U, 8U);
}

void SetRules(const Shape& shape, toml::table& rules) {
  const std::uint32_t page = shape.geometry.page_bytes;
  // Linux's choice.
  const std::uint32_t usual = page == kSectorBytes ? page / 2 : std::max(page / 4, kSectorBytes);
  const std::uint32_t subpage = shape.subpage_bytes != 0 ? shape.subpage_bytes : usual;
  RequirePower("sub-page", subpage, page == kSectorBytes ? page / 2 : kSectorBytes, page);
  for (const char* key : {"programs_per_sector", "same_block_in_planes", "otp_pages"})
    rules.erase(key);
  rules.insert_or_assign("programs_per_page", std::max(4U, page / subpage));
  rules.insert_or_assign("subpage_bytes", subpage);
}

}  // namespace

Shape ParseGeometry(std::string_view text) {
  std::map<Size, std::uint64_t> sizes = ParseSizes(std::string(text));
  if (!sizes.contains(Size::kPage) || !sizes.contains(Size::kBlock))
    throw InputError("give at least the page and the block, as in page=4096,spare=224,block=256K");
  if (sizes.contains(Size::kChip) && sizes.contains(Size::kBlocks))
    throw InputError("give size or blocks, not both");
  const std::uint64_t page = RequirePower("page", sizes[Size::kPage], kSectorBytes, 16384);
  const std::uint64_t block = RequirePower("block", sizes[Size::kBlock], 8 * page, 512 * page);
  if (sizes.contains(Size::kChip)) {
    if (sizes[Size::kChip] % block != 0) throw InputError("the size is no whole number of blocks");
    sizes[Size::kBlocks] = sizes[Size::kChip] / block;
  }
  const auto get = [&](Size size, std::uint64_t usual) {
    return static_cast<std::uint32_t>(
        std::min<std::uint64_t>(sizes.contains(size) ? sizes[size] : usual, 1U << 31));
  };
  Shape shape{{get(Size::kPage, 0), get(Size::kSpare, page / 32),
               static_cast<std::uint32_t>(block / page), get(Size::kBlocks, 0)}};
  if (sizes.contains(Size::kSubpage))
    shape.subpage_bytes = get(sizes[Size::kSubpage] == 0 ? Size::kPage : Size::kSubpage, 0);
  RequirePossible(shape.geometry);
  return shape;
}

Profile MakeProfile(const Shape& shape) {
  constexpr std::uint32_t kUsualBlocks = 1024;
  Geometry geometry = shape.geometry;
  if (geometry.blocks == 0) geometry.blocks = kUsualBlocks;
  RequirePossible(geometry);
  const bool small = geometry.page_bytes == kSectorBytes;
  const Profile lender = LoadProfile(small ? "K9Q1G08V0A" : std::string(kDefaultChip));
  toml::table table = ParseToml(lender.toml, lender.name);
  const auto section = [&](const char* key) -> toml::table& {
    return table[key].ref<toml::table>();
  };

  toml::array id;
  for (const std::uint8_t byte : shape.id.empty() ? InventId(geometry) : shape.id)
    id.push_back(byte);
  const std::string name = fmt::format("NAND-{}+{}", geometry.page_bytes, geometry.spare_bytes);
  table.erase("maker");
  table.insert_or_assign("name", name);
  table.insert_or_assign("description", "timings and wear are those of the " + lender.name);
  table.insert_or_assign("id", id);
  if (!small) {
    toml::array commands{"cache-read", "cache-program", "copy-back"};
    if (shape.id.empty()) commands.push_back("onfi");
    table.insert_or_assign("commands", commands);
    table.insert_or_assign("bad_mark", toml::table{{"pages", toml::array{0}},
                                                   {"columns", toml::array{geometry.page_bytes}}});
  }
  // WithBlocks scales this share, and refuses a count in words that need no line number.
  table.insert_or_assign("geometry", toml::table{{"page_bytes", geometry.page_bytes},
                                                 {"spare_bytes", geometry.spare_bytes},
                                                 {"pages_per_block", geometry.pages_per_block},
                                                 {"blocks", lender.geometry.blocks}});
  SetRules(shape, section("rules"));
  section("reliability").insert_or_assign("ecc_bits", EccBitsFor(shape));
  std::ostringstream text;
  text << table;
  return WithBlocks(ParseProfile(text.str(), name), geometry.blocks);
}

}  // namespace nandbed
