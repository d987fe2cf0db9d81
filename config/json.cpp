#include "config/json.h"

#include <array>
#include <nlohmann/json.hpp>

#include "config/error.h"
#include "config/text.h"

namespace nandbed {

using Json = nlohmann::ordered_json;

Json ParseJson(std::string_view text) {
  constexpr int kMaxDepth = 16;
  constexpr int kMaxKeys = 1000;  // the parser looks each up among those before it
  std::array<int, kMaxDepth + 2> keys{};
  const auto limit = [&](int depth, Json::parse_event_t event, Json&) {
    if (depth > kMaxDepth) throw InputError("the JSON is nested more than 16 deep");
    const auto level = static_cast<std::size_t>(depth);
    if (event == Json::parse_event_t::object_start) keys[level + 1] = 0;
    if (event == Json::parse_event_t::key && ++keys[level] > kMaxKeys)
      throw InputError("a JSON object has more than 1000 keys");
    return true;
  };
  try {
    return Json::parse(text, limit);
  } catch (const Json::exception& error) {
    const std::string_view what = error.what();
    throw InputError("not valid JSON:" + Excerpt(what.substr(what.find(']') + 1)));
  }
}

std::string ToText(const Json& value, bool indented) {
  return value.dump(indented ? 2 : -1, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace nandbed
