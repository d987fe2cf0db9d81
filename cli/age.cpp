#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "config/units.h"
#include "device/control/client.h"

namespace nandbed::cli {
namespace {

class AgeCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"age", "Add erase cycles or retention time without waiting",
            "nandbed age flash.img --cycles 90000 --time 5y"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("IMAGE", "The image, served or not", Into(image_));
    arguments.Option("--cycles", "N", "Erases to add to every good block",
                     Into(cycles_, ParseNumber<std::uint32_t>));
    arguments.Option("--time", "DURATION", "Time to add to the chip's clock",
                     Into(time_, ParseDuration));
  }

  Exit Run() override {
    if (!cycles_ && !time_) throw InputError("give --cycles, --time or both");
    Control(image_, Access::kMaintain,
            {{"command", "age"},
             {"cycles", cycles_.value_or(0)},
             {"time", std::to_string(time_.value_or(Duration()).count()) + "ns"}});
    return Exit::kDone;
  }

 private:
  std::string image_;
  std::optional<std::uint32_t> cycles_;
  std::optional<Duration> time_;
};

}  // namespace

std::unique_ptr<Command> MakeAge() { return std::make_unique<AgeCommand>(); }

}  // namespace nandbed::cli
