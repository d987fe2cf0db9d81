#include "device/control_commands.h"

#include <nlohmann/json.hpp>

#include "device/info.h"

namespace nandbed {
namespace {

using Json = nlohmann::ordered_json;

constexpr int kMaxDepth = 16;

Json Parse(std::string_view line) {
  const auto limit_depth = [](int depth, Json::parse_event_t, Json&) {
    if (depth > kMaxDepth) throw InputError("the request is nested more than 16 deep");
    return true;
  };
  Json request = Json::parse(line, limit_depth, false);
  if (!request.is_object()) throw InputError("a request is one JSON object on one line");
  return request;
}

}  // namespace

Json Execute(Device& device, const Json& request) {
  const auto command = request.find("command");
  if (command == request.end() || !command->is_string()) {
    throw InputError(R"(a request needs a "command", such as {"command": "info"})");
  }
  if (*command == "info") return device.Info();
  throw InputError("unknown command '" + command->get<std::string>() + "'");
}

std::string Answer(Device& device, std::string_view line) {
  try {
    return ToText({{"ok", true}, {"result", Execute(device, Parse(line))}}, false);
  } catch (const std::exception& error) {
    return ErrorReply(error.what());
  }
}

std::string ErrorReply(std::string_view message) {
  return ToText({{"ok", false}, {"error", message}}, false);
}

}  // namespace nandbed
