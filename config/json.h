#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>

namespace nandbed {

// Throws InputError for text that is not JSON, or is nested more than 16 deep.
nlohmann::ordered_json ParseJson(std::string_view text);

// JSON text with a final newline, on one line unless `indented`. Bytes that are not UTF-8, as a
// file's name may have, are replaced.
std::string ToText(const nlohmann::ordered_json& value, bool indented);

}  // namespace nandbed
