#include "config/fault.h"

#include <fmt/format.h>

#include "config/toml_section.h"
#include "config/units.h"

namespace nandbed {
namespace {

constexpr std::size_t kMaxFileBytes = std::size_t{512} * 1024;
constexpr std::uint64_t kNandsimDefault = 3;
constexpr std::uint64_t kMaxAmount = std::uint64_t{1} << 62;

std::uint32_t TakeIndex(std::string_view& item, std::string_view what, std::uint32_t limit) {
  const auto number = ParseNumber<std::uint64_t>(TakeUntil(item, ':'));
  if (number >= limit) {
    throw InputError(fmt::format("there is no {} {}; the last is {}", what, number, limit - 1));
  }
  return static_cast<std::uint32_t>(number);
}

Fault ParseItem(FaultKind kind, std::string_view item, const Geometry& geometry) {
  Fault fault{kind};
  const auto take_amount = [&] { return ParseNumberUpTo(TakeUntil(item, ':'), kMaxAmount); };
  switch (kind) {
    case FaultKind::kBadBlock:
      fault.place = TakeIndex(item, "block", geometry.blocks);
      break;
    case FaultKind::kWeakBlock:
    case FaultKind::kWeakPage:
    case FaultKind::kGravePage:
      fault.place = kind == FaultKind::kWeakBlock ? TakeIndex(item, "block", geometry.blocks)
                                                  : TakeIndex(item, "page", geometry.pages());
      fault.amount = item.empty() ? kNandsimDefault : take_amount();
      break;
    case FaultKind::kBitFlips:
      fault.amount = ParseNumberUpTo(TakeUntil(item, ':'), 8ULL * geometry.page_bytes);
      break;
    case FaultKind::kFlip:
      if (std::ranges::count(item, ':') != 2) throw InputError("give each bit as PAGE:BYTE:BIT");
      fault.place = TakeIndex(item, "page", geometry.pages());
      fault.amount = 8ULL * TakeIndex(item, "byte", geometry.raw_page_bytes());
      fault.amount += TakeIndex(item, "bit", 8);
      break;
    case FaultKind::kFailProgram:
    case FaultKind::kFailErase:
      fault.amount = take_amount();
      if (fault.amount == 0) throw InputError("the next operation is number 1");
      break;
    case FaultKind::kTear:
      fault.amount = static_cast<std::uint64_t>(kTearModes.Parse(TakeUntil(item, ':')));
      break;
  }
  if (!item.empty()) throw InputError(fmt::format("':{}' is one field too many", Excerpt(item)));
  return fault;
}

}  // namespace

std::vector<Fault> ParseFaults(std::string_view word, const Geometry& geometry) {
  try {
    std::string_view list = word;
    const FaultKind kind = kFaultKinds.Parse(TakeUntil(list, '='));
    if (Trim(list).empty()) throw InputError("a fault is written kind=value");
    std::vector<Fault> faults;
    while (!list.empty()) faults.push_back(ParseItem(kind, TakeUntil(list, ','), geometry));
    if (kind == FaultKind::kTear && faults.size() > 1) throw InputError("give one mode");
    return faults;
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", Excerpt(word), error.what()));
  }
}

std::string ToWord(const Fault& fault) {
  const std::string_view name = kFaultKinds.NameOf(fault.kind);
  switch (fault.kind) {
    case FaultKind::kBadBlock:
      return fmt::format("{}={}", name, fault.place);
    case FaultKind::kWeakBlock:
    case FaultKind::kWeakPage:
    case FaultKind::kGravePage:
      return fmt::format("{}={}:{}", name, fault.place, fault.amount);
    case FaultKind::kFlip:
      return fmt::format("{}={}:{}:{}", name, fault.place, fault.amount / 8, fault.amount % 8);
    case FaultKind::kTear:
      return fmt::format("{}={}", name, kTearModes.NameOf(static_cast<TearMode>(fault.amount)));
    default:
      return fmt::format("{}={}", name, fault.amount);
  }
}

std::vector<std::string> ReadFaultFile(const std::filesystem::path& path,
                                       const Geometry& geometry) {
  const toml::table table = ParseToml(ReadTextFile(path, kMaxFileBytes), path.string());
  TomlSection::Keys names;
  for (const auto& [name, kind] : kFaultKinds.entries) names.push_back(name);
  const TomlSection root(table, names);
  std::vector<std::string> words;
  for (const std::string_view name : names) {
    if (!root.Has(name)) continue;
    for (const std::string& value : root.Texts(name)) {
      words.push_back(fmt::format("{}={}", name, value));
      root.Blaming(name, [&] { return ParseFaults(words.back(), geometry); });
    }
  }
  if (words.empty()) throw InputError(path.string() + ": holds no fault");
  return words;
}

}  // namespace nandbed
