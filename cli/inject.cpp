#include <fcntl.h>
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "config/fault.h"
#include "config/json.h"
#include "core/image/image.h"
#include "device/control/client.h"

namespace nandbed::cli {
namespace {

class InjectCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"inject", "Arm faults, or list or clear them",
            "nandbed inject flash.img weakblocks=113:2 fail-program=500 flip=1401:17:3"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("IMAGE", "The image, served or not", Into(image_));
    arguments.Any("FAULT",
                  "badblocks=B,... weakblocks=B:N,... weakpages=P:N,... gravepages=P:N,... "
                  "bitflips=N flip=P:BYTE:BIT,... fail-program=N fail-erase=N tear=clean|torn|weak",
                  words_);
    arguments.Option("--file", "FAULTS.toml", "More faults, with the kinds as keys", Into(file_));
    arguments.Flag("--list", "Print what is armed", list_);
    arguments.Flag("--clear", "First disarm everything, a power cut too", clear_);
    arguments.Json(json_);
  }

  Exit Run() override {
    if (words_.empty() && file_.empty() && !list_ && !clear_)
      throw InputError("give a FAULT, --file, --list or --clear");
    // Before the image is opened, which may upgrade it. The head can be read while it is served.
    const Geometry geometry =
        ReadHead(File::Open(image_, O_RDONLY | O_NONBLOCK)).spec.profile.geometry;
    for (const std::string& word : words_) (void)ParseFaults(word, geometry);
    if (!file_.empty()) {
      for (std::string& word : ReadFaultFile(file_, geometry)) words_.push_back(std::move(word));
    }
    const bool changes = clear_ || !words_.empty();
    const auto armed = Control(image_, changes ? Access::kMaintain : Access::kInspect,
                               {{"command", "inject"}, {"faults", words_}, {"clear", clear_}});
    if (json_) {
      fmt::print("{}", ToText(armed, true));
    } else if (list_) {
      for (const auto& word : armed.at("faults")) fmt::print("{}\n", word.get<std::string>());
      if (armed.at("cut_after") != 0)
        fmt::print("power off --after {}\n", armed.at("cut_after").get<std::uint64_t>());
    }
    return Exit::kDone;
  }

 private:
  std::string image_;
  std::vector<std::string> words_;
  std::string file_;
  bool list_ = false;
  bool clear_ = false;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeInject() { return std::make_unique<InjectCommand>(); }

}  // namespace nandbed::cli
