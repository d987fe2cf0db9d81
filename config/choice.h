#pragma once

#include <array>
#include <string>
#include <string_view>
#include <utility>

#include "config/error.h"
#include "config/text.h"

namespace nandbed {

// The words that users type for an enumeration's values.
template <typename Value, std::size_t Count>
struct Choices {
  std::array<std::pair<std::string_view, Value>, Count> entries;

  // Ignores case. Throws InputError, with a suggestion.
  [[nodiscard]] Value Parse(std::string_view text) const {
    const std::string word = Lower(Trim(text));
    std::vector<std::string_view> known;
    for (const auto& [name, value] : entries) {
      if (name == word) return value;
      known.push_back(name);
    }
    throw InputError("'" + Excerpt(text) + "' is unknown; " + Suggest(word, known));
  }

  // Empty for a value that has no word, as one read from a damaged file may not.
  [[nodiscard]] std::string_view NameOf(Value wanted) const {
    for (const auto& [name, value] : entries) {
      if (value == wanted) return name;
    }
    return {};
  }
};

// `choices`, which must be a constant, as a function from text to value.
template <typename Value, std::size_t Count>
auto ParserOf(const Choices<Value, Count>& choices) {
  return [&choices](std::string_view text) { return choices.Parse(text); };
}

}  // namespace nandbed
