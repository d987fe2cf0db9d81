#include "config/json.h"

#include <unistd.h>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "cli/info_text.h"
#include "cli/plugin_arguments.h"
#include "device/control/client.h"

namespace nandbed::cli {
namespace {

class InfoCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"info", "Show geometry, counters and health, also while the image is served",
            "nandbed info flash.img --json | jq .write_amplification"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("IMAGE", "The image", Into(image_));
    arguments.Flag("--blocks", "Show each block's wear (the default on a terminal)", blocks_);
    DeclareFtlPlugin(arguments, [this] { return image_; });
    arguments.Json(json_);
  }

  Exit Run() override {
    const bool map = !json_ && isatty(STDOUT_FILENO) != 0;
    const auto info =
        Control(image_, Access::kInspect, {{"command", "info"}, {"blocks", map || blocks_}});
    if (json_) {
      fmt::print("{}", ToText(info, true));
    } else {
      PrintInfo(info);
      if (map || blocks_) PrintWearMap(info);
    }
    return Exit::kDone;
  }

 private:
  std::string image_;
  bool blocks_ = false;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeInfo() { return std::make_unique<InfoCommand>(); }

}  // namespace nandbed::cli
