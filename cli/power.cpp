#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "config/units.h"
#include "device/control/client.h"

namespace nandbed::cli {
namespace {

class PowerCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"power", "Cut the chip's power, now or in a later operation, or restore it",
            "nandbed power flash.img off --after 250"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("IMAGE", "The image, served or not", Into(image_));
    arguments.Required("STATE", "off or on", Into(state_));
    arguments.Option("--after", "N", "Cut it during the Nth program or erase from now",
                     Into(after_, ParseNumber<std::uint64_t>));
  }

  Exit Run() override {
    nlohmann::ordered_json request{{"command", "power"}, {"state", state_}};
    if (after_) request["after"] = *after_;
    Control(image_, Access::kMaintain, request);
    return Exit::kDone;
  }

 private:
  std::string image_;
  std::string state_;
  std::optional<std::uint64_t> after_;
};

}  // namespace

std::unique_ptr<Command> MakePower() { return std::make_unique<PowerCommand>(); }

}  // namespace nandbed::cli
