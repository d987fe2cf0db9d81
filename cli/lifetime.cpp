#include "lab/lifetime/lifetime.h"

#include "cli/export_arguments.h"
#include "cli/info_text.h"
#include "cli/lab_run.h"
#include "cli/plugin_arguments.h"
#include "config/json.h"
#include "config/units.h"
#include "os/process.h"

namespace nandbed::cli {
namespace {

void PrintLifetime(const lab::Json& results) {
  const lab::Json& writes = results.at("writes");
  const auto bytes = [&](const char* key) { return writes.at(key).get<std::uint64_t>(); };
  const auto times = [&](const char* key, const char* before) {
    if (writes.at(before).is_null() || bytes(before) == 0) return std::string();
    return fmt::format(", {:.3g} times as much",
                       static_cast<double>(bytes(key)) / static_cast<double>(bytes(before)));
  };
  Row("filesystem", "{}", results.at("run").at("filesystem").get<std::string>());
  Row("one run stands for", "{}",
      FormatDuration(
          Duration(static_cast<Duration::rep>(writes.at("seconds").get<double>() * 1e9))));
  if (!writes.at("program_bytes").is_null())
    Row("the program wrote", "{}", FormatSize(bytes("program_bytes")));
  Row("the filesystem wrote", "{}{}", FormatSize(bytes("disk_bytes")),
      times("disk_bytes", "program_bytes"));
  Row("the FTL wrote", "{}{}", FormatSize(bytes("flash_bytes")),
      times("flash_bytes", "disk_bytes"));
  PrintLife(results.at("life"));
}

class LifetimeCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"lifetime", "Say how many years the chip lasts under your program; needs root",
            "sudo nandbed lifetime flash.img --mkfs ext4 --workload ./logger.sh --stands-for 1h"};
  }

  void Declare(Arguments& arguments) override {
    lab::CrashOptions& program = options_.program;
    arguments.Required("IMAGE", "The image, which is only copied", Into(program.image));
    arguments.Option("--workload", "COMMAND", "The command to measure. It writes in $NANDBED_DIR",
                     Into(program.workload));
    arguments.Option("--setup", "COMMAND", "Prepares the copy, and is not repeated",
                     Into(program.setup));
    arguments.Option(
        "--stands-for", "DURATION",
        "The time in use that one run of the command stands for (default: the time that it takes)",
        Into(options_.stands_for, ParsePositiveDuration));
    arguments.Repeated("--mkfs", "TYPE,...",
                       "Make this filesystem on the copy, if it is blank; several are compared",
                       [this](const std::string& list) {
                         for (std::string_view rest = list; !rest.empty();)
                           types_.push_back(Lower(Trim(TakeUntil(rest, ','))));
                       });
    arguments.Option("-o,--options", "LIST", "The filesystem's mount options",
                     Into(program.settings.mount_options));
    DeclarePartition(arguments, program.settings.partition);
    arguments.Option("--accelerate", "N", "Count each erase as N cycles, and go on to the very end",
                     Into(options_.accelerate, lab::ParseAccelerationOrAuto));
    DeclareFtlPlugin(arguments, [this] { return options_.program.image; });
    arguments.Json(json_);
  }

  Exit Run() override {
    if (options_.program.workload.empty()) throw InputError("give --workload");
    for (const std::string& type : types_) FindProgram("mkfs." + type);
    if (types_.empty()) types_.emplace_back();
    Progress progress;
    options_.program.program = OwnProgram();
    options_.show = [&](const auto& describe) { progress.Show(describe); };
    lab::Json all = lab::Json::array();
    for (const std::string& type : types_) {
      options_.program.mkfs = type;
      all.push_back(lab::Lifetime(options_));
      progress.Clear();
      if (!json_ && all.size() > 1) fmt::print("\n");
      if (!json_) PrintLifetime(all.back());
      PrintWarnings(all.back());
    }
    if (json_) fmt::print("{}", ToText(all.size() == 1 ? all.front() : all, true));
    return std::ranges::any_of(all, lab::Failed) ? Exit::kFailure : Exit::kDone;
  }

 private:
  lab::LifetimeOptions options_;
  std::vector<std::string> types_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeLifetime() { return std::make_unique<LifetimeCommand>(); }

}  // namespace nandbed::cli
