#include <fmt/format.h>
#include <unistd.h>

#include "cli/command.h"
#include "cli/plugin_arguments.h"
#include "cli/progress.h"
#include "config/json.h"
#include "config/units.h"
#include "device/ftl_plugin.h"
#include "device/new_file.h"
#include "lab/sweep/slurm.h"
#include "lab/text/csv.h"
#include "os/process.h"

namespace nandbed::cli {
namespace {

namespace fs = std::filesystem;

lab::Sweep::Shard ParseShard(std::string_view text) {
  const std::size_t index = ParseNumber<std::uint32_t>(TakeUntil(text, '/'));
  const std::size_t count = ParseNumber<std::uint32_t>(text);
  if (index >= count) throw InputError("must be I/N with I below N");
  return {index, count};
}

std::string NameOfRun(const lab::Json& row) {
  std::string name;
  for (const char* key : {"chip", "ftl", "policy", "workload"}) {
    if (row.at(key).is_string()) name += Printable(row.at(key).get<std::string>()) + ", ";
  }
  if (!row.at("spare_percent").is_null())
    name += fmt::format("{:g}% spare, ", row.at("spare_percent").get<double>());
  return name + "seed " + row.at("seed").dump();
}

void PrintWarningsOf(const lab::Json& rows) {
  constexpr std::size_t kMostShown = 10;
  std::size_t count = 0;
  for (const lab::Json& row : rows) {
    const auto warnings = row.at("warnings").get<std::string>();
    if (!warnings.empty() && ++count <= kMostShown)
      fmt::print(stderr, "nandbed: {}: {}\n", NameOfRun(row), Printable(warnings));
  }
  if (count > kMostShown)
    fmt::print(stderr, "nandbed: {} more runs have warnings, in the table's last column\n",
               count - kMostShown);
}

class SweepCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"sweep", "Run every endurance test of a plan, and merge the results",
            "nandbed sweep plan.toml -o results.csv"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("PLAN.toml",
                       "The chips, FTLs, policies, spares, workloads and seeds to cross",
                       Into(plan_));
    arguments.Option("-o,--output", "FILE.csv",
                     "The table (default: beside the plan); each run is kept in FILE.runs/",
                     Into(output_));
    arguments.Option("-j,--jobs", "N", "Runs at a time (default: one for each core)",
                     Into(threads_, ParseNumber<std::uint8_t>));
    arguments.Flag("--slurm", "Run as a Slurm job array, and wait for it", slurm_);
    arguments.Option("--shard", "I/N", "Run only this one of N parts, from 0, and do not merge",
                     Into(shard_, ParseShard));
    DeclareFtlPlugin(arguments);
    arguments.Json(json_);
  }

  Exit Run() override {
    if (output_.empty()) output_ = fs::path(plan_).replace_extension(".csv");
    if (std::error_code ignored; fs::equivalent(plan_, output_, ignored))
      throw InputError(output_.string() + ": is the plan itself");
    if (slurm_ && shard_) throw InputError("give --slurm or --shard, not both");
    RequireTextTarget(output_);
    const lab::Sweep sweep(plan_, fs::path(output_).replace_extension(".runs"));
    if (const std::size_t old = shard_ ? 0 : sweep.SetOutdatedAside(); old != 0)
      fmt::print(stderr, "nandbed: {} runs have an older kind of estimate, and are done again\n",
                 old);
    if (const std::size_t done = sweep.CountDone(); done != 0 && !shard_)
      fmt::print(stderr, "nandbed: {} of {} runs are done already\n", done, sweep.total());
    if (slurm_) {
      lab::RunOnSlurm(
          sweep,
          WithFtlPlugin({OwnProgram(), "sweep", fs::absolute(plan_), "-o", fs::absolute(output_),
                         "--jobs", "1"}),
          [](const std::string& job) { fmt::print(stderr, "nandbed: Slurm job {}\n", job); });
    } else if (!RunHere(sweep)) {
      throw Error(fmt::format("interrupted with {} of {} runs done; the same command carries on",
                              sweep.CountDone(), sweep.total()));
    }
    if (shard_) return Exit::kDone;
    const lab::Json rows = sweep.Merge();
    SaveText(output_, lab::ToCsv(rows));
    PrintWarningsOf(rows);
    fmt::print("{}", json_
                         ? ToText(rows, true)
                         : fmt::format("{}: {} runs\n", Printable(output_.string()), rows.size()));
    return std::ranges::any_of(rows, [](const lab::Json& row) { return row.at("failed") == true; })
               ? Exit::kFailure
               : Exit::kDone;
  }

 private:
  // Returns false if it was interrupted.
  [[nodiscard]] bool RunHere(const lab::Sweep& sweep) const {
    StopSignals signals;
    Progress progress;
    sweep.Run(
        shard_.value_or(lab::Sweep::Shard()), threads_ != 0 ? threads_ : CountCores(),
        [&] {
          progress.Show(
              [&] { return fmt::format("{} of {} runs done", sweep.CountDone(), sweep.total()); });
          return !signals.Pending();
        },
        [&](const lab::Json& row) {
          if (isatty(STDOUT_FILENO) != 0 && isatty(STDERR_FILENO) != 0) return;
          progress.Clear();
          const lab::Json& life = row.at("life_bytes");
          fmt::print(stderr, "done: {}: {}\n", NameOfRun(row),
                     life.is_null() ? "too-short" : "a life of " + FormatSize(life));
        });
    return !signals.Pending();
  }

  fs::path plan_;
  fs::path output_;
  unsigned threads_ = 0;
  std::optional<lab::Sweep::Shard> shard_;
  bool slurm_ = false;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeSweep() { return std::make_unique<SweepCommand>(); }

}  // namespace nandbed::cli
