#include "config/toml_section.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "config/text.h"

namespace nandbed {
namespace {

// Dotted keys nest without limit in the parser, which recurses over them.
constexpr std::size_t kMaxLineBytes = 1000;

void RefuseLongLines(std::string_view text, const std::string& origin) {
  for (std::size_t line = 1; !text.empty(); ++line) {
    const std::size_t length = std::min(text.find('\n'), text.size());
    if (length > kMaxLineBytes) {
      throw InputError(
          fmt::format("{}:{}: the line is longer than {} bytes", origin, line, kMaxLineBytes));
    }
    text.remove_prefix(std::min(length + 1, text.size()));
  }
}

}  // namespace

toml::table ParseToml(std::string_view text, const std::string& origin) {
  RefuseLongLines(text, origin);
  try {
    return toml::parse(text, std::string_view(origin));
  } catch (const toml::parse_error& error) {
    throw InputError(fmt::format("{}:{}: not valid TOML: {}", origin, error.source().begin.line,
                                 error.description()));
  }
}

TomlSection::TomlSection(const toml::table& table, Keys known, std::string prefix)
    : table_(table), prefix_(std::move(prefix)) {
  std::set<std::string> seen;
  for (const auto& [key, node] : table_) {
    const std::string name = Lower(key.str());
    if (std::ranges::find(known, name) == known.end()) {
      Refuse(name, fmt::format("unknown key; the keys here are {}", fmt::join(known, ", ")));
    }
    if (!seen.insert(name).second) Refuse(name, "given twice");
  }
}

TomlSection TomlSection::Section(std::string_view key, Keys known) const {
  const toml::table* table = Require(key).as_table();
  if (table == nullptr) Refuse(key, "must be a table");
  return {*table, known, fmt::format("{}{}.", prefix_, key)};
}

std::string TomlSection::Text(std::string_view key) const {
  const auto text = Require(key).value_exact<std::string>();
  if (!text) Refuse(key, "must be text in quotes");
  return std::string(Trim(*text));
}

bool TomlSection::Flag(std::string_view key) const {
  const auto flag = Require(key).value_exact<bool>();
  if (!flag) Refuse(key, "must be true or false");
  return *flag;
}

std::uint32_t TomlSection::Number(std::string_view key, std::uint32_t min,
                                  std::uint32_t max) const {
  const auto number = Require(key).value_exact<std::int64_t>();
  if (!number || *number < min || *number > max) {
    Refuse(key, fmt::format("must be a whole number from {} to {}", min, max));
  }
  return static_cast<std::uint32_t>(*number);
}

std::vector<std::uint32_t> TomlSection::Numbers(std::string_view key, std::uint32_t max) const {
  const std::string rule = fmt::format("must be a list of whole numbers from 0 to {}", max);
  const toml::array* list = Require(key).as_array();
  if (list == nullptr || list->empty()) Refuse(key, rule);
  std::vector<std::uint32_t> numbers;
  for (const toml::node& item : *list) {
    const auto number = item.value_exact<std::int64_t>();
    if (!number || *number < 0 || *number > max) Refuse(key, rule);
    numbers.push_back(static_cast<std::uint32_t>(*number));
  }
  return numbers;
}

void TomlSection::Refuse(std::string_view key, std::string_view cause) const {
  const toml::node* node = Find(key);
  const toml::source_region& place = node != nullptr ? node->source() : table_.source();
  throw InputError(fmt::format("{}:{}: {}{}: {}", place.path ? *place.path : "", place.begin.line,
                               prefix_, key, cause));
}

const toml::node* TomlSection::Find(std::string_view key) const {
  for (const auto& [name, node] : table_) {
    if (Lower(name.str()) == key) return &node;
  }
  return nullptr;
}

const toml::node& TomlSection::Require(std::string_view key) const {
  const toml::node* node = Find(key);
  if (node == nullptr) Refuse(key, "missing");
  return *node;
}

}  // namespace nandbed
