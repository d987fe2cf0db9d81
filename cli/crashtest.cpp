#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "cli/progress.h"
#include "config/json.h"
#include "config/text.h"
#include "config/units.h"
#include "device/new_file.h"
#include "lab/crash/crash_test.h"

namespace nandbed::cli {
namespace {

std::uint64_t ParseCount(std::string_view text) {
  const std::uint64_t count = ParseNumberUpTo(text, 1'000'000'000);
  if (count == 0) throw InputError("must be 1 or more");
  return count;
}

std::optional<std::uint64_t> ParsePoints(std::string_view text) {
  if (Lower(text) == "all") return std::nullopt;
  return ParseCount(text);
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
  fmt::print("  last mark: {}\n  image: {}\n  reproduce: {}\n",
             point.marks.empty() ? "none" : Printable(point.marks.back()),
             Printable(point.kept_image.string()), point.reproduce);
  std::fflush(stdout);
}

nlohmann::ordered_json ToJson(const lab::CrashResults& results, std::size_t failed) {
  auto points = nlohmann::ordered_json::array();
  for (const lab::CrashPoint& point : results.points) {
    points.push_back({{"operation", point.operation},
                      {"reached", point.reached},
                      {"marks", point.marks},
                      {"ok", point.failure.empty()}});
    if (point.failure.empty()) continue;
    points.back().update({{"failure", point.failure},
                          {"output", point.output},
                          {"image", point.kept_image.string()},
                          {"reproduce", point.reproduce}});
  }
  return {{"operations", results.operations},
          {"passed", results.points.size() - failed},
          {"failed", failed},
          {"interrupted", results.interrupted},
          {"points", points}};
}

class CrashtestCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"crashtest", "Cut the power under a workload, at many points, and verify each recovery",
            "nandbed crashtest flash.img --mkfs ext4 --workload ./save.sh --verify ./check.sh"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("IMAGE", "The image, which is only copied", Into(options_.image));
    arguments.Option("--workload", "COMMAND",
                     "The command to test. It writes in $NANDBED_DIR, and appends a line to "
                     "$NANDBED_MARKS each time it believes that data is durable",
                     Into(options_.workload));
    arguments.Option("--verify", "COMMAND",
                     "Checks $NANDBED_DIR against the marks made before the cut",
                     Into(options_.verify));
    arguments.Option("--setup", "COMMAND", "Prepares the copy, once and with no cut",
                     Into(options_.setup));
    arguments.Option("--points", "N|all", "How many cuts, spread evenly (default: 20)",
                     Into(options_.points, ParsePoints));
    arguments.Option("--point", "N", "Only the cut at the Nth program or erase",
                     Into(options_.only_point, ParseCount));
    arguments.Flag("--nbd", "Give the commands $NANDBED_URI in place of a folder; needs no root",
                   options_.nbd);
    arguments.Option("--mkfs", "TYPE", "Make this filesystem on the copy, if it is blank",
                     Into(options_.mkfs));
    arguments.Option("-o,--options", "LIST", "The filesystem's mount options",
                     Into(options_.mount_options));
    arguments.Option("--write-cache", "SIZE",
                     "Add a volatile write cache, which a power cut empties",
                     Into(options_.write_cache_bytes, ParseSize));
    arguments.Option("--timeout", "DURATION", "For each command (default: 60s)",
                     Into(options_.timeout, ParseTimeout));
    arguments.Option("--keep", "DIR", "Where a failure's image goes (default: here)",
                     Into(options_.keep_in));
    arguments.Option("--junit", "FILE", "Write the results as JUnit XML", Into(junit_));
    arguments.Json(json_);
  }

  Exit Run() override {
    if (options_.workload.empty() || options_.verify.empty())
      throw InputError("give both --workload and --verify");
    if (options_.nbd && !(options_.mkfs.empty() && options_.mount_options.empty()))
      throw InputError("--mkfs and --options are for a mount, not for --nbd");
    if (!junit_.empty()) RequireTextTarget(junit_);
    options_.program = OwnProgram();
    options_.program_name = program_invocation_name;
    Progress progress;
    std::size_t tried = 0;
    std::size_t failed = 0;
    const lab::CrashResults results =
        lab::CrashTest(options_, [&](const lab::CrashPoint& point, std::size_t total) {
          ++tried;
          if (!point.failure.empty()) {
            ++failed;
            progress.Clear();
            if (!json_) PrintFailure(point);
          }
          progress.Show(
              [&] { return fmt::format("{} of {} cuts tried, {} failed", tried, total, failed); });
        });
    progress.Clear();
    if (json_) {
      fmt::print("{}", ToText(ToJson(results, failed), true));
    } else {
      fmt::print("{} cuts among {} flash operations: {} passed, {} failed{}\n", tried,
                 results.operations, tried - failed, failed,
                 results.interrupted ? "; interrupted" : "");
    }
    if (const auto missed = std::ranges::count(results.points, false, &lab::CrashPoint::reached);
        missed != 0) {
      fmt::print(stderr, "nandbed: {} of those runs ended with no cut\n", missed);
    }
    if (!junit_.empty()) SaveText(junit_, lab::ToJunit(results));
    return failed != 0 || results.interrupted ? Exit::kFailure : Exit::kDone;
  }

 private:
  lab::CrashOptions options_;
  std::string junit_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeCrashtest() { return std::make_unique<CrashtestCommand>(); }

}  // namespace nandbed::cli
