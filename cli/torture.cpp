#include "lab/torture/torture.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "cli/plugin_arguments.h"
#include "cli/progress.h"
#include "config/json.h"
#include "device/ftl_plugin.h"
#include "os/process.h"

namespace nandbed::cli {
namespace {

constexpr std::uint64_t kDefaultRuns = 200;

// More would only repeat themselves.
constexpr std::uint64_t kMostFailures = 20;

std::uint64_t ParseRuns(std::string_view text) {
  const auto runs = ParseNumber<std::uint64_t>(text);
  if (runs == 0) throw InputError("must be 1 or more");
  return runs;
}

std::vector<FtlKind> ParseFtls(std::string_view list) {
  std::vector<FtlKind> kinds;
  while (!list.empty()) kinds.push_back(ParseFtl(TakeUntil(list, ',')));
  return kinds;
}

class TortureCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"torture", "Test the FTLs under all faults together, against a model",
            "nandbed torture --chip K9Q1G08V0A --time 30s"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Option("--chip", "NAME", "A built-in part or a profile (default: each built-in part)",
                     Into(chip_));
    arguments.Option("--ftl", "NAME,...", "The FTLs (default: each that runs on the chip)",
                     Into(ftls_, ParseFtls));
    arguments.Option("--planes", "1|2", "How many planes the FTLs work at once (default: 1)",
                     Into(planes_, ParsePlanes));
    arguments.Option("--gc", "POLICY",
                     "The page FTL's collection policy (default: one for each run)",
                     Into(gc_, ParserOf(kGcPolicies)));
    arguments.Option("--seed", "N", "The first run's seed (default: 1)",
                     Into(campaign_.first_seed, ParseNumber<std::uint64_t>));
    arguments.Option("--runs", "N", "Stop after this many runs (default: 200, without --time)",
                     Into(runs_, ParseRuns));
    arguments.Option("--time", "DURATION", "Start no new run after this long",
                     Into(time_, ParseDuration));
    arguments.Option("--faults", "LIST",
                     "What may happen, such as cuts,tear=torn or all,-age (default: all). All is " +
                         torture::Hazards::All().ToList(),
                     Into(campaign_.hazards, torture::Hazards::Parse));
    arguments.Option("-j,--jobs", "N", "Runs at a time (default: one for each core)",
                     Into(threads_, ParseNumber<std::uint8_t>));
    arguments.Flag("-v,--verbose", "Print every request, fault, program and erase to stderr",
                   verbose_);
    DeclareFtlPlugin(arguments);
    arguments.Json(json_);
  }

  Exit Run() override {
    campaign_.targets = ChooseTargets();
    torture::Narrow(campaign_.targets, planes_, gc_);
    campaign_.runs = runs_.value_or(time_ ? ~std::uint64_t{0} : kDefaultRuns);
    campaign_.threads = verbose_ ? 1 : threads_ != 0 ? threads_ : CountCores();
    if (verbose_) campaign_.listener = [](const auto& event) { fmt::print(stderr, "{}\n", event); };
    campaign_.on_failure = std::bind_front(&TortureCommand::Report, this);
    StopSignals signals;
    const auto start = std::chrono::steady_clock::now();
    campaign_.keep_going = [&](const torture::Tally& so_far) {
      progress_.Show([&] {
        return fmt::format("{} runs, {} cuts, {} failed", so_far.runs, so_far.cuts,
                           so_far.failures);
      });
      const bool late = time_ && std::chrono::steady_clock::now() - start >= *time_;
      return !signals.Pending() && so_far.failures < kMostFailures && (!late || so_far.runs == 0);
    };
    const std::vector<torture::Tally> tallies = torture::Torture(campaign_);
    progress_.Clear();
    ReportRefusals(tallies);
    Summarise(tallies, signals.Pending());
    if (signals.Pending()) throw Error("interrupted before the last run");
    return failures_.empty() ? Exit::kDone : Exit::kFailure;
  }

 private:
  [[nodiscard]] std::vector<torture::Target> ChooseTargets() const {
    if (ftls_.empty()) return torture::ChooseTargets(chip_, FtlOrPlugin({}));
    for (const FtlKind& ftl : ftls_)
      (void)torture::ChooseTargets(chip_, FtlOrPlugin(ftl));  // or refuses it
    std::vector<torture::Target> targets = torture::ChooseTargets(chip_, {});
    std::erase_if(targets, [&](const auto& target) {
      return std::ranges::count(ftls_, target.ftl->kind) == 0;
    });
    return targets;
  }

  void Report(const torture::Target& target, std::uint64_t seed, const torture::Failure& failure) {
    Words words = WithFtlPlugin({"nandbed", "torture", "--chip", target.chip});
    if (target.ftl->built_in()) words.insert(words.end(), {"--ftl", std::string(target.ftl->name)});
    if (planes_ != 1) words.insert(words.end(), {"--planes", std::to_string(planes_)});
    if (gc_) words.insert(words.end(), {"--gc", std::string(kGcPolicies.NameOf(*gc_))});
    words.insert(words.end(), {"--seed", std::to_string(seed), "--runs", "1"});
    if (campaign_.hazards != torture::Hazards::All())
      words.insert(words.end(), {"--faults", campaign_.hazards.ToList()});
    failures_.push_back({{"chip", target.chip},
                         {"ftl", target.ftl->name},
                         {"seed", seed},
                         {"finding", failure.finding},
                         {"scenario", failure.scenario},
                         {"last_events", failure.last_events},
                         {"repeat", ShellCommand(words)}});
    if (json_) return;
    progress_.Clear();
    fmt::print("FAILED: {}\n  on {}\n  last events:\n", Printable(failure.finding),
               failure.scenario);
    for (const std::string& event : failure.last_events) fmt::print("    {}\n", event);
    fmt::print("  to repeat it: {}\n\n", Printable(ShellCommand(words)));
    std::fflush(stdout);
  }

  void ReportRefusals(const std::vector<torture::Tally>& tallies) const {
    const bool none_ran =
        std::ranges::all_of(tallies, [](const auto& tally) { return tally.runs == 0; });
    for (std::size_t index = 0; index < tallies.size(); ++index) {
      if (tallies[index].refusal.empty()) continue;
      const std::string text = campaign_.targets[index].chip + ": " + tallies[index].refusal;
      if (none_ran) throw InputError(text);
      fmt::print(stderr, "nandbed: {} were left out: {}\n",
                 tallies[index].runs == 0 ? "all runs on a part" : "some runs", Printable(text));
    }
  }

  void Summarise(const std::vector<torture::Tally>& tallies, bool interrupted) const {
    auto rows = nlohmann::ordered_json::array();
    for (std::size_t index = 0; index < tallies.size(); ++index) {
      const torture::Tally& tally = tallies[index];
      const torture::Target& target = campaign_.targets[index];
      if (tally.runs == 0) continue;
      rows.push_back({{"chip", target.chip},
                      {"ftl", target.ftl->name},
                      {"runs", tally.runs},
                      {"requests", tally.requests},
                      {"cuts", tally.cuts},
                      {"host_crashes", tally.host_crashes},
                      {"failed", tally.failures}});
      if (json_) continue;
      fmt::print("{}, {} FTL: {} runs, {} requests, {} cuts, {} host crashes, {} failed\n",
                 Printable(target.chip), target.ftl->name, tally.runs, tally.requests, tally.cuts,
                 tally.host_crashes, tally.failures);
    }
    if (!json_) return;
    const bool ok = failures_.empty() && !interrupted;
    fmt::print("{}", ToText({{"ok", ok}, {"targets", rows}, {"failures", failures_}}, true));
  }

  torture::Campaign campaign_;
  std::optional<std::string> chip_;
  std::vector<FtlKind> ftls_;
  std::uint32_t planes_ = 1;
  std::optional<GcPolicy> gc_;
  std::optional<std::uint64_t> runs_;
  std::optional<Duration> time_;
  unsigned threads_ = 0;
  bool verbose_ = false;
  bool json_ = false;
  Progress progress_;
  nlohmann::ordered_json failures_ = nlohmann::ordered_json::array();
};

}  // namespace

std::unique_ptr<Command> MakeTorture() { return std::make_unique<TortureCommand>(); }

}  // namespace nandbed::cli
