#include "lab/text/markup.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

namespace nandbed::lab {

std::string Escape(std::string_view text) {
  // There and back again replaces whatever is not UTF-8.
  const auto valid =
      nlohmann::json::parse(
          nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace))
          .get<std::string>();
  std::string result;
  for (const char c : valid) {
    if (c == '<' || c == '>' || c == '&' || c == '"' || c == '\'') {
      result += fmt::format("&#{};", static_cast<int>(c));
    } else {
      result += static_cast<unsigned char>(c) < ' ' && c != '\n' && c != '\t' ? '?' : c;
    }
  }
  return result;
}

}  // namespace nandbed::lab
