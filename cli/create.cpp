#include "device/tools/create.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "cli/dump_arguments.h"
#include "cli/plugin_arguments.h"
#include "config/catalog.h"
#include "config/chip_id.h"
#include "config/json.h"
#include "device/device.h"
#include "device/dumps/import.h"
#include "device/ftl_plugin.h"
#include "device/new_file.h"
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
    arguments.Option("--chip", "NAME|FILE.toml",
                     fmt::format("The part (default: {})", kDefaultChip), Into(chip_));
    arguments.Option("--id", "BYTES", "The part that Linux finds behind nandsim's id_bytes",
                     Into(id_, ParseId));
    arguments.Option(
        "--geometry", "LIST",
        "A part of any sizes, as in page=4096,spare=224,block=256K,subpage=off,size=512M",
        Into(geometry_, ParseGeometry));
    arguments.Option(
        "--from", "FILE",
        "Make the chip that a UBI, UBIFS, JFFS2 or disk image, or a dump, needs, and load it",
        Into(import_.file));
    arguments.Option("--offset", "SIZE", "Where to start in that file",
                     Into(import_.offset, ParseSize));
    arguments.Option("--length", "SIZE", "How much of it to take",
                     Into(import_.length, ParsePositiveSize));
    DeclareLayout(arguments, import_.dump);
    DeclareRescue(arguments, import_.dump);
    arguments.Option(
        "--ftl", FtlNames("|"),
        "How to format it (default: page; ssfdc on SmartMedia; none with --id or --geometry)",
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
                     "Over-provisioning, as a share of the guaranteed good blocks (default: 10, or "
                     "more on a small chip)",
                     Into(options_.format.spare, ParsePercent));
    arguments.Option("--endurance", "CYCLES", "Replace the rated program/erase cycles",
                     Into(endurance_, ParseNumber<std::uint32_t>));
    arguments.Option(
        "--gc", "POLICY",
        "Garbage collection policy: hot-cold (the default), cost-benefit, greedy or fifo",
        Into(options_.format.gc, ParserOf(kGcPolicies)));
    arguments.Option(
        "--log-blocks", "N",
        fmt::format("How many the log-block FTL keeps open (default: {})", kDefaultLogBlocks),
        Into(options_.format.log_blocks, ParseNumber<std::uint32_t>));
    arguments.Option("--planes", "1|2", "How many planes the FTL works at once (default: 1)",
                     Into(options_.format.planes, ParsePlanes));
    DeclareFtlPlugin(arguments);
    arguments.Flag("--force", "Replace an existing file", force_);
    arguments.Json(json_);
  }

  Exit Run() override {
    ftl_ = FtlOrPlugin(ftl_);
    const std::optional<Profile> part = NamedPart();
    import_.file.empty() ? MakeBlank(part) : MakeFromFile(part);

    Device device(image_, Access::kInspect);
    const Profile& profile = device.profile();
    const nlohmann::ordered_json info = Describe(device);
    if (json_) {
      fmt::print("{}", ToText(info, true));
    } else {
      const std::uint64_t size = device.disk_bytes();
      fmt::print("{}: {}, {} of {} blocks bad, {}\n", Printable(image_), Printable(profile.name),
                 info["bad_blocks"]["factory"].size(), profile.geometry.blocks,
                 size == 0 ? "no FTL" : "a disk of " + FormatSize(size));
      if (profile.maker.empty() && !chip_) PrintCustomPart(profile);
    }
    return Exit::kDone;
  }

 private:
  [[nodiscard]] std::optional<Profile> NamedPart() const {
    if (std::ranges::count(std::array{chip_.has_value(), id_.has_value(), geometry_.has_value()},
                           true) > 1)
      throw InputError("give only one of --chip, --id and --geometry");
    if (id_) return MakeProfile(*id_);
    if (geometry_) return MakeProfile(*geometry_);
    return chip_ ? std::optional(LoadProfile(*chip_)) : std::nullopt;
  }

  [[nodiscard]] CreateOptions Complete(Profile part, std::optional<FtlKind> ftl) const {
    CreateOptions options = options_;
    options.spec = OptionsForPart(std::move(part), blocks_, endurance_, ftl).spec;
    options.spec.seed = options_.spec.seed;
    return options;
  }

  void MakeBlank(const std::optional<Profile>& part) const {
    const DumpOptions& dump = import_.dump;
    if (import_.offset != 0 || import_.length || dump.layout || dump.new_parity || dump.salvage)
      throw InputError("--offset, --length, --layout, --new-parity and --salvage need --from");
    const FormatOptions& format = options_.format;
    // Like nandsim's, such a chip is raw.
    const bool raw = (id_ || geometry_ || dump.ecc) && !ftl_ && !format.capacity && !format.spare &&
                     !format.gc && !format.log_blocks && format.planes == 1;
    CreateOptions options = Complete(part ? *part : LoadProfile(std::string(kDefaultChip)),
                                     raw ? FtlKind::kNone : ftl_);
    options.ecc = dump.ecc;
    CreateImage(image_, options, force_);
  }

  void MakeFromFile(const std::optional<Profile>& part) {
    std::error_code ignored;
    if (std::filesystem::equivalent(import_.file, image_, ignored))
      throw InputError(image_ + ": is the file to load, so the image needs another name");
    Progress progress;
    ShowThrough(progress, "loading", import_.dump);
    import_.profile = part;
    import_.keeps_size = part && !(geometry_ && geometry_->geometry.blocks == 0);
    import_.blocks = blocks_;
    import_.bad_blocks = options_.bad_blocks;
    import_.ftl = ftl_;
    import_.complete = [&](Profile chosen, FtlKind ftl) {
      return Complete(std::move(chosen), ftl);
    };
    NewFile image(image_, force_);
    Import(image.file(), import_);
    image.Publish();
  }

  static void PrintCustomPart(const Profile& profile) {
    const Geometry& geometry = profile.geometry;
    const bool whole = profile.subpage_bytes() == geometry.page_bytes;
    fmt::print("{} in blocks of {}, {}; {}\n", FormatSize(geometry.block_bytes() * geometry.blocks),
               FormatSize(geometry.block_bytes()),
               whole ? "no sub-pages" : fmt::format("sub-pages of {}", profile.subpage_bytes()),
               profile.description);
  }

  std::string image_;
  std::optional<std::string> chip_;
  std::optional<Shape> id_;
  std::optional<Shape> geometry_;
  ImportOptions import_;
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
