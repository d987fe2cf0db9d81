#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "config/bus_script.h"
#include "config/json.h"
#include "device/image_file.h"
#include "device/logs.h"
#include "device/tools/bus_runner.h"

namespace nandbed::cli {
namespace {

class BusCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"bus", "Drive the chip's pins from a script",
            "echo 'cmd 90; addr 00; read 5' | nandbed bus flash.img -"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("IMAGE", "An image that is not being served", Into(image_));
    arguments.Required("SCRIPT", "The script, or - for standard input", Into(script_));
    arguments.Flag("--strict", "Stop with status 1 at the first violation", strict_);
    arguments.Option("--log", "FILE", "Add a JSON line for each flash operation", Into(log_));
    arguments.Json(json_);
  }

  Exit Run() override {
    const std::string text = ReadTextFile(script_, kMaxScriptBytes);
    const std::string origin = script_ == "-" ? "stdin" : Printable(script_);
    const File file = OpenImageFile(image_, Access::kMaintain);
    Image image(file, true);
    RequireKnownFtl(image);
    const std::vector<Statement> script = ParseBusScript(text, origin, image.profile().family);
    if (script.empty()) throw InputError(origin + ": holds no statement");
    std::optional<OperationLog> log;
    if (!log_.empty()) log.emplace(log_, image.geometry());

    nlohmann::ordered_json result{{"ok", false},
                                  {"output", nlohmann::ordered_json::array()},
                                  {"problems", nlohmann::ordered_json::array()}};
    const ScriptOutput output{
        .print =
            [&](const std::string& line) {
              json_ ? result["output"].push_back(line) : fmt::print("{}\n", line);
            },
        .complain =
            [&](std::uint32_t line, const std::string& problem) {
              if (json_)
                return result["problems"].push_back({{"line", line}, {"problem", problem}});
              std::fflush(stdout);  // so that the two streams stay in order
              fmt::print(stderr, "{}:{}: {}\n", origin, line, problem);
            },
        .observer = log ? &*log : nullptr};
    Array array(image);
    const bool whole = RunBusScript(array, script, strict_, output);
    if (log) log->Write();
    if (!image.TakeCheckpoint().Commit()) throw Error(image_ + ": cannot write: " + ErrnoText());
    result["ok"] = whole;
    if (json_) fmt::print("{}", ToText(result, true));
    return whole ? Exit::kDone : Exit::kFailure;
  }

 private:
  std::string image_;
  std::string script_;
  std::string log_;
  bool strict_ = false;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeBus() { return std::make_unique<BusCommand>(); }

}  // namespace nandbed::cli
