#include "device/tools/create.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "config/catalog.h"
#include "config/json.h"
#include "device/device.h"
#include "device/tools/info.h"

namespace nandbed::cli {
namespace {

class CreateCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"create", "Make a new chip in an image file",
            "nandbed create flash.img --seed 7 --capacity 179MiB"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("IMAGE", "The file to make", Into(image_));
    arguments.Option("--chip", "NAME|FILE.toml", "The part (default: " + chip_ + ")", Into(chip_));
    arguments.Option("--ftl", FtlNames("|"),
                     "How to format it (default: ssfdc on SmartMedia, else page)",
                     Into(ftl_, ParseFtl));
    arguments.Option("--seed", "N", "Decides everything random (default: 1)",
                     Into(options_.spec.seed, ParseNumber<std::uint64_t>));
    arguments.Option("--bad-blocks", "N", "Factory bad blocks (default: drawn from the seed)",
                     Into(options_.bad_blocks, ParseNumber<std::uint32_t>));
    arguments.Option("--blocks", "N", "A smaller or larger array than the part's",
                     Into(blocks_, ParseNumber<std::uint32_t>));
    arguments.Option("--capacity", "SIZE", "The disk's size",
                     Into(options_.format.capacity, ParseSize));
    arguments.Option("--spare", "PERCENT",
                     "Over-provisioning, as a share of the guaranteed good blocks (default: 10)",
                     Into(options_.format.spare, ParsePercent));
    arguments.Option("--endurance", "CYCLES", "Replace the rated program/erase cycles",
                     Into(endurance_, ParseNumber<std::uint32_t>));
    arguments.Option("--gc", "POLICY",
                     "Garbage collection policy: cost-benefit (the default), greedy or fifo",
                     Into(options_.format.gc, ParserOf(kGcPolicies)));
    arguments.Flag("--force", "Replace an existing file", force_);
    arguments.Json(json_);
  }

  Exit Run() override {
    const std::uint64_t seed = options_.spec.seed;
    options_.spec = OptionsForPart(chip_, blocks_, endurance_, ftl_).spec;
    options_.spec.seed = seed;
    const Profile& profile = options_.spec.profile;
    CreateImage(image_, options_, force_);

    Device device(image_, Access::kInspect);
    const nlohmann::ordered_json info = Describe(device);
    if (json_) {
      fmt::print("{}", ToText(info, true));
    } else {
      const std::uint64_t size = device.disk_bytes();
      fmt::print("{}: {}, {} of {} blocks bad, {}\n", Printable(image_), Printable(profile.name),
                 info["bad_blocks"]["factory"].size(), profile.geometry.blocks,
                 size == 0 ? "no FTL" : "a disk of " + FormatSize(size));
    }
    return Exit::kDone;
  }

 private:
  std::string image_;
  std::string chip_{kDefaultChip};
  std::optional<std::uint32_t> blocks_;
  std::optional<std::uint32_t> endurance_;
  std::optional<FtlKind> ftl_;
  CreateOptions options_;
  bool force_ = false;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeCreate() { return std::make_unique<CreateCommand>(); }

}  // namespace nandbed::cli
