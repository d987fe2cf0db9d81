#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "config/json.h"
#include "device/control/client.h"

namespace nandbed::cli {
namespace {

class SnapshotCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"snapshot", "Make a consistent copy of an image",
            "nandbed snapshot flash.img before-upgrade.img"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("IMAGE", "The image, served or not", Into(image_));
    arguments.Required("COPY", "The file to make", Into(copy_));
    arguments.Flag("--force", "Replace an existing file", force_);
  }

  Exit Run() override {
    // A name that is not UTF-8 could not cross the control socket unchanged.
    const std::string path = std::filesystem::absolute(copy_);
    const nlohmann::ordered_json request{
        {"command", "snapshot"}, {"path", path}, {"force", force_}};
    if (ServerOf(image_) && nlohmann::ordered_json::parse(ToText(request, false)) != request) {
      throw InputError(copy_ + ": the copy of a served image needs a name in UTF-8");
    }
    Control(image_, Access::kInspect, request);
    return Exit::kDone;
  }

 private:
  std::string image_;
  std::string copy_;
  bool force_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeSnapshot() { return std::make_unique<SnapshotCommand>(); }

}  // namespace nandbed::cli
