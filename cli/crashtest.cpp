#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "cli/export_arguments.h"
#include "cli/plugin_arguments.h"
#include "cli/progress.h"
#include "config/json.h"
#include "config/text.h"
#include "config/units.h"
#include "device/new_file.h"
#include "lab/crash/junit.h"
#include "os/process.h"

namespace nandbed::cli {
namespace {

std::uint64_t ParseCount(std::string_view text) {
  const std::uint64_t count = ParseNumberUpTo(text, 1'000'000'000);
  if (count == 0) throw InputError("must be 1 or more");
  return count;
}

std::uint64_t ParsePoints(std::string_view text) {
  return Lower(text) == "all" ? lab::kAllPoints : ParseCount(text);
}

unsigned ParseCrashJobs(std::string_view text) {
  constexpr std::uint64_t kMostJobs = 256;
  if (ParseNumberUpTo(text, kMostJobs) == 0) throw InputError("must be 1 or more");
  return ParseNumber<unsigned>(text);
}

// A bare number is seconds, as it is for timeout(1).
Duration ParseTimeout(const std::string& text) {
  const Duration time =
      ParseDuration(text + (text.find_first_not_of("0123456789.") == std::string::npos ? "s" : ""));
  if (time <= Duration::zero() || time > std::chrono::days(365))
    throw InputError("must be more than 0, and at most 1y");
  return time;
}

void PrintFailure(const lab::CrashPoint& point) {
  fmt::print("cut at operation {}: {}\n", point.operation, Printable(point.failure));
  for (std::string_view rest = point.output; !rest.empty();)
    fmt::print("  | {}\n", Printable(TakeUntil(rest, '\n')));
  fmt::print("  last mark: {}\n  flash: {}\n  image: {}\n  reproduce: {}\n",
             point.marks.empty() ? "none" : Printable(point.marks.back()), point.cut,
             Printable(point.kept_image.string()), point.reproduce);
  std::fflush(stdout);
}

nlohmann::ordered_json ToJson(const lab::CrashResults& results, std::size_t failed) {
  auto points = nlohmann::ordered_json::array();
  for (const lab::CrashPoint& point : results.points) {
    points.push_back({{"operation", point.operation},
                      {"reached", true},
                      {"marks", point.marks},
                      {"cut", point.cut},
                      {"ok", point.failure.empty()}});
    if (point.failure.empty()) continue;
    points.back().update({{"failure", point.failure},
                          {"output", point.output},
                          {"image", point.kept_image.string()},
                          {"recording", results.recording.string()},
                          {"reproduce", point.reproduce}});
  }
  return {{"operations", results.operations},
          {"passed", results.points.size() - failed},
          {"failed", failed},
          {"interrupted", results.interrupted},
          {"journal_commits", results.commits},
          {"partition", results.partition ? nlohmann::ordered_json(*results.partition) : nullptr},
          {"warnings", results.warnings},
          {"points", points}};
}

class CrashtestCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"crashtest", "Cut the power under a workload, at many points, and verify each recovery",
            "nandbed crashtest flash.img --mkfs ext4 --workload ./save.sh --verify ./check.sh"};
  }

  void Declare(Arguments& arguments) override {
    lab::CutSettings& settings = options_.settings;
    arguments.Optional("IMAGE", "The image, which is only copied", Into(options_.image));
    arguments.Option("--workload", "COMMAND",
                     "The command to test. It writes in $NANDBED_DIR, and appends a line to "
                     "$NANDBED_MARKS each time it believes that data is durable",
                     Into(options_.workload));
    arguments.Option("--verify", "COMMAND",
                     "Checks $NANDBED_DIR against the marks made before the cut (default: the "
                     "filesystem must mount, and its fsck be clean)",
                     Into(options_.verify));
    arguments.Option("--setup", "COMMAND", "Prepares the copy, once and with no cut",
                     Into(options_.setup));
    arguments.Option("--points", "N|all",
                     "How many cuts, around marks and flushes first (default: 20 to 60)",
                     Into(settings.points, ParsePoints));
    arguments.Option("--point", "N", "Only the cut at the Nth program or erase",
                     Into(settings.only_point, ParseCount));
    arguments.Option("--replay", "FILE",
                     "Cut a recording that a failure has kept, and run no workload",
                     Into(options_.replay));
    arguments.Option("-j,--jobs", "N", "How many checks run at a time (default: 1)",
                     Into(options_.jobs, ParseCrashJobs));
    arguments.Flag("--nbd", "Give the commands $NANDBED_URI in place of a folder; needs no root",
                   settings.nbd);
    arguments.Option("--mkfs", "TYPE", "Make this filesystem on the copy, if it is blank",
                     Into(options_.mkfs));
    arguments.Option("-o,--options", "LIST", "The filesystem's mount options",
                     Into(settings.mount_options));
    DeclarePartition(arguments, settings.partition);
    arguments.Option("--write-cache", "SIZE",
                     "The disk's volatile cache, or 0 for none (default: 16MiB)",
                     Into(settings.write_cache_bytes, ParseSize));
    arguments.Option("--tear", "clean|torn|weak",
                     "What a cut leaves of its operation (default: the image's, usually weak)",
                     Into(settings.tear, ParserOf(kTearModes)));
    arguments.Flag("--no-commits", "Add no journal commits, as other programs would cause",
                   options_.no_commits);
    arguments.Option("--timeout", "DURATION", "For each command (default: 60s)",
                     Into(options_.timeout, ParseTimeout));
    arguments.Option("--keep", "DIR", "Where a failure's image and recording go (default: here)",
                     Into(options_.keep_in));
    arguments.Option("--junit", "FILE", "Write the results as JUnit XML", Into(junit_));
    DeclareFtlPlugin(arguments, [this] { return options_.image; });
    arguments.Json(json_);
  }

  Exit Run() override {
    RequireSense();
    if (!junit_.empty()) RequireTextTarget(junit_);
    options_.program = OwnProgram();
    options_.program_name = program_invocation_name;
    Progress progress;
    std::size_t tried = 0;
    std::size_t failed = 0;
    const auto note = [&](const std::string& text) {
      progress.Clear();
      fmt::print(stderr, "nandbed: {}\n", Printable(text));
    };
    const auto show = [&](const lab::CrashPoint& point, std::size_t total) {
      ++tried;
      if (!point.failure.empty()) {
        ++failed;
        progress.Clear();
        if (!json_) PrintFailure(point);
      }
      progress.Show(
          [&] { return fmt::format("{} of {} cuts tried, {} failed", tried, total, failed); });
    };
    if (!options_.replay.empty() && !options_.workload.empty())
      note("--replay cuts the recorded run, so --workload is not run again");
    const lab::CrashResults results = lab::CrashTest(options_, {note, show});
    progress.Clear();
    if (json_) {
      fmt::print("{}", ToText(ToJson(results, failed), true));
    } else {
      fmt::print("{} cuts among {} flash operations: {} passed, {} failed{}\n", tried,
                 results.operations, tried - failed, failed,
                 results.interrupted ? "; interrupted" : "");
    }
    if (!junit_.empty()) SaveText(junit_, lab::ToJunit(results));
    return failed != 0 || results.interrupted ? Exit::kFailure : Exit::kDone;
  }

 private:
  void RequireSense() const {
    const lab::CutSettings& settings = options_.settings;
    if (options_.replay.empty() && (options_.image.empty() || options_.workload.empty()))
      throw InputError("give an IMAGE and --workload, or --replay");
    if (!settings.nbd) return;
    if (options_.verify.empty())
      throw InputError("--nbd mounts nothing, so give both --workload and --verify");
    if (!options_.mkfs.empty() || !settings.mount_options.value_or("").empty() ||
        settings.partition)
      throw InputError("--mkfs, --options and --partition are for a mount, not for --nbd");
  }

  lab::CrashOptions options_;
  std::string junit_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeCrashtest() { return std::make_unique<CrashtestCommand>(); }

}  // namespace nandbed::cli
