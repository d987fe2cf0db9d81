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
    if (TakeUntil(text, '\n').size() > kMaxLineBytes) {
      throw InputError(
          fmt::format("{}:{}: the line is longer than {} bytes", origin, line, kMaxLineBytes));
    }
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

TomlSection::TomlSection(const toml::table& table, const Keys& known, std::string prefix)
    : table_(table), prefix_(std::move(prefix)) {
  std::set<std::string> seen;
  for (const auto& [key, node] : table_) {
    const std::string name = Lower(key.str());
    if (std::ranges::find(known, name) == known.end()) {
      Refuse(name, "unknown key; " + Suggest(name, known));
    }
    if (!seen.insert(name).second) Refuse(name, "given twice");
  }
}

TomlSection TomlSection::Section(std::string_view key, const Keys& known) const {
  const toml::table* table = Require(key).as_table();
  if (table == nullptr) Refuse(key, "must be a table");
  return {*table, known, fmt::format("{}{}.", prefix_, key)};
}

std::string TomlSection::Text(std::string_view key) const {
  const auto text = Require(key).value_exact<std::string>();
  if (!text) Refuse(key, "must be text in quotes");
  return std::string(Trim(*text));
}

std::vector<std::string> TomlSection::Texts(std::string_view key) const {
  std::vector<std::string> texts;
  const auto add = [&](const toml::node& node) {
    if (const auto number = node.value_exact<std::int64_t>()) {
      texts.push_back(std::to_string(*number));
    } else if (const auto real = node.value_exact<double>()) {
      texts.push_back(fmt::format("{}", *real));
    } else if (const auto text = node.value_exact<std::string>()) {
      texts.push_back(*text);
    } else {
      Refuse(key, "must be text in quotes, a number, or a list of those");
    }
  };
  if (const toml::array* list = Require(key).as_array()) {
    std::for_each(list->begin(), list->end(), add);
  } else {
    add(Require(key));
  }
  return texts;
}

bool TomlSection::Flag(std::string_view key) const {
  if (!Has(key)) return false;
  const auto flag = Require(key).value_exact<bool>();
  if (!flag) Refuse(key, "must be true or false");
  return *flag;
}

std::uint32_t TomlSection::Number(std::string_view key, std::uint32_t min,
                                  std::uint32_t max) const {
  const auto number = Require(key).value_exact<std::int64_t>();
  if (!number || *number < min || *number > max) {
    if (min == max) Refuse(key, fmt::format("must be {} on this kind of part", min));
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
