#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "cli/plugin_arguments.h"
#include "config/json.h"
#include "device/device.h"

namespace nandbed::cli {
namespace {

class CheckCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"check", "Verify the image, the FTL's tables and all stored data, changing nothing",
            "nandbed check flash.img"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("IMAGE", "An image that is not being served", Into(image_));
    DeclareFtlPlugin(arguments, [this] { return image_; });
    arguments.Json(json_);
  }

  Exit Run() override {
    const std::vector<std::string> problems = Device(image_, Access::kInspect).Check();
    if (json_) {
      fmt::print("{}", ToText({{"ok", problems.empty()}, {"problems", problems}}, true));
    } else if (problems.empty()) {
      fmt::print("{}: ok\n", Printable(image_));
    } else {
      for (const std::string& problem : problems)
        fmt::print("{}: {}\n", Printable(image_), problem);
    }
    return problems.empty() ? Exit::kDone : Exit::kFailure;
  }

 private:
  std::string image_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeCheck() { return std::make_unique<CheckCommand>(); }

}  // namespace nandbed::cli
