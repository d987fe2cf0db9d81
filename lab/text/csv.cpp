#include "lab/text/csv.h"

#include <nlohmann/json.hpp>

#include "config/text.h"

namespace nandbed::lab {
namespace {

std::size_t FindUnquoted(std::string_view text, char wanted) {
  bool quoted = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '"') quoted = !quoted;
    if (text[i] == wanted && !quoted) return i;
  }
  return text.size();
}

std::string Cell(const nlohmann::ordered_json& value) {
  if (value.is_null()) return {};
  if (!value.is_string()) return value.dump();
  std::string text = Printable(value.get<std::string>());
  if (text.find_first_of("=+-@") == 0) text.insert(text.begin(), '\'');
  if (text.find_first_of(",;\"") == std::string::npos) return text;
  std::string quoted = "\"";
  for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

}  // namespace

void SplitCells(std::string_view line, Fields& fields) {
  char separator = ',';
  for (const char other : {'\t', ';'}) {
    if (line.find(other) != std::string_view::npos &&
        FindUnquoted(Trim(line), other) < Trim(line).size())
      separator = other;
  }
  fields.clear();
  while (!line.empty()) {
    const std::size_t end = FindUnquoted(line, separator);
    std::string_view field = Trim(line.substr(0, end));
    if (field.size() >= 2 && field.front() == '"' && field.back() == '"')
      field = Trim(field.substr(1, field.size() - 2));
    fields.push_back(field);
    line.remove_prefix(std::min(end + 1, line.size()));
  }
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
}

std::string ToCsv(const nlohmann::ordered_json& rows) {
  std::string text;
  for (const auto& row : rows) {
    if (text.empty()) {
      for (const auto& item : row.items()) text += item.key() + ',';
      text.back() = '\n';
    }
    for (const auto& value : row) text += Cell(value) + ',';
    text.back() = '\n';
  }
  return text;
}

}  // namespace nandbed::lab
