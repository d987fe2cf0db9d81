#include "device/control/commands.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "config/json.h"
#include "config/units.h"
#include "device/tools/explain.h"
#include "device/tools/info.h"
#include "device/tools/snapshot.h"

namespace nandbed {
namespace {

using Json = nlohmann::ordered_json;

// A request's fields. One that is unknown or of the wrong type throws InputError.
class Request {
 public:
  Request(const Json& json, const std::vector<std::string_view>& known) : json_(json) {
    for (const auto& item : json.items()) {
      if (item.key() == "command" || std::ranges::count(known, item.key()) != 0) continue;
      throw InputError(fmt::format("unknown field '{}'{}", Excerpt(item.key()),
                                   known.empty() ? "" : "; " + Suggest(item.key(), known)));
    }
  }

  [[nodiscard]] bool Has(const char* key) const { return json_.contains(key); }
  [[nodiscard]] bool Flag(const char* key) const {
    return Has(key) && Typed(key, &Json::is_boolean, "true or false").get<bool>();
  }
  [[nodiscard]] std::string Text(const char* key) const {
    return Typed(key, &Json::is_string, "a string").get<std::string>();
  }

  [[nodiscard]] std::uint64_t Number(const char* key, std::uint64_t max) const {
    if (!Has(key)) return 0;
    const auto number =
        Typed(key, &Json::is_number_unsigned, "a whole number, 0 or more").get<std::uint64_t>();
    if (number > max) throw InputError(fmt::format(R"("{}" can be at most {})", key, max));
    return number;
  }

  [[nodiscard]] std::vector<std::string> Texts(const char* key) const {
    if (!Has(key)) return {};
    const Json& list = Typed(key, &Json::is_array, "a list of strings");
    if (!std::ranges::all_of(list, &Json::is_string))
      throw InputError(fmt::format(R"("{}" must be a list of strings)", key));
    return list.get<std::vector<std::string>>();
  }

 private:
  const Json& Typed(const char* key, bool (Json::*is_right)() const noexcept,
                    std::string_view wanted) const {
    if (!Has(key) || !(json_.at(key).*is_right)())
      throw InputError(fmt::format(R"("{}" must be {})", key, wanted));
    return json_.at(key);
  }

  const Json& json_;
};

std::vector<Fault> ParseAll(const Device& device, const std::vector<std::string>& words) {
  std::vector<Fault> faults;
  for (const std::string& word : words) {
    for (const Fault& fault : ParseFaults(word, device.profile().geometry)) faults.push_back(fault);
  }
  return faults;
}

Json ArmedNow(Array& array) {
  const ImageState& state = array.image().state();
  Json words = Json::array();
  for (const Fault& fault : array.faults().all()) words.push_back(ToWord(fault));
  return {{"faults", words},
          {"power", state.power_off != 0 ? "off" : "on"},
          {"cut_after", state.cut_after}};
}

void RequireWritable(const Device& device) {
  if (!device.writable()) throw InputError("the image is being served read-only");
}

Json DoInject(Device& device, const Request& request) {
  const std::vector<Fault> faults = ParseAll(device, request.Texts("faults"));
  const bool clear = request.Flag("clear");
  if (clear || !faults.empty()) RequireWritable(device);
  return device.WithArray([&](Array& array) {
    if (clear) {
      if (faults.size() > ImageState::kMaxFaults)
        throw InputError(fmt::format("at most {} faults can be armed", ImageState::kMaxFaults));
      array.faults().Clear();
    }
    if (!faults.empty()) Programmer(array).Inject(faults);
    return ArmedNow(array);
  });
}

Json DoPower(Device& device, const Request& request) {
  constexpr Choices<bool, 2> kStates{{{{"off", false}, {"on", true}}}};
  const bool on = kStates.Parse(request.Text("state"));
  const std::uint64_t after = request.Number("after", std::uint64_t{1} << 62);
  if (request.Has("after") && (on || after == 0))
    throw InputError("after: goes with off, and counts operations from 1");
  if (after != 0) {
    RequireWritable(device);
    device.WithArray([&](Array& array) { array.image().state().cut_after = after; });
  } else if (on) {
    device.PowerOn();
  } else {
    device.PowerOff();
  }
  return device.WithArray(ArmedNow);
}

Json DoAge(Device& device, const Request& request) {
  const auto cycles = static_cast<std::uint32_t>(request.Number("cycles", 0xFFFFFFFF));
  const Duration time = request.Has("time") ? ParseDuration(request.Text("time")) : Duration();
  RequireWritable(device);
  device.WithArray([&](Array& array) { Programmer(array).Age(cycles, time); });
  return Json::object();
}

Json DoExplain(Device& device, const Request& request) {
  const auto number = [&](const char* key) { return request.Number(key, ~std::uint64_t{0}); };
  if (std::ranges::count(
          std::array{request.Has("page"), request.Has("block"), request.Has("offset")}, true) > 1)
    throw InputError("give only one of a page, a block and an offset");
  if (request.Has("page")) return ExplainPage(device, number("page"));
  if (request.Has("block")) return ExplainBlock(device, number("block"));
  return request.Has("offset") ? ExplainOffset(device, number("offset")) : ExplainHistory(device);
}

std::filesystem::path PathToUse(const Request& request, const char* key, bool trusted) {
  if (!trusted)
    throw InputError("only the user who serves an image can have it write a snapshot or a capture");
  std::filesystem::path path = request.Text(key);
  if (!path.is_absolute()) throw InputError(fmt::format(R"("{}" must be absolute)", key));
  return path;
}

Json DoSnapshot(Device& device, const Request& request, bool trusted) {
  Snapshot(device, PathToUse(request, "path", trusted), request.Flag("force"));
  return Json::object();
}

Json DoCapture(Device& device, const Request& request, bool trusted) {
  device.StartCapture(PathToUse(request, "path", trusted), PathToUse(request, "marks", trusted));
  return Json::object();
}

}  // namespace

Json Execute(Device& device, const Json& request, bool trusted) {
  const auto field = request.find("command");
  if (field == request.end() || !field->is_string()) {
    throw InputError(R"(a request needs a "command", such as {"command": "info"})");
  }
  const auto command = field->get<std::string>();
  if (command == "info") return Describe(device, Request(request, {"blocks"}).Flag("blocks"));
  if (command == "explain") return DoExplain(device, {request, {"page", "block", "offset"}});
  if (command == "inject") return DoInject(device, {request, {"faults", "clear"}});
  if (command == "power") return DoPower(device, {request, {"state", "after"}});
  if (command == "age") return DoAge(device, {request, {"cycles", "time"}});
  if (command == "snapshot") return DoSnapshot(device, {request, {"path", "force"}}, trusted);
  if (command == "capture") return DoCapture(device, {request, {"path", "marks"}}, trusted);
  throw InputError(fmt::format(
      "unknown command '{}'; {}", Excerpt(command),
      Suggest(command, {"info", "explain", "inject", "power", "age", "snapshot", "capture"})));
}

std::string Answer(Device& device, std::string_view line, bool trusted) {
  try {
    return ToText({{"ok", true}, {"result", Execute(device, ParseJson(line), trusted)}}, false);
  } catch (const std::exception& error) {
    return ErrorReply(error.what());
  }
}

std::string ErrorReply(std::string_view message) {
  return ToText({{"ok", false}, {"error", message}}, false);
}

void Inject(Device& device, const std::vector<std::string>& words) {
  const std::vector<Fault> faults = ParseAll(device, words);
  device.WithArray([&](Array& array) { Programmer(array).Inject(faults); });
}

}  // namespace nandbed
