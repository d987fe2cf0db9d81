#include <fmt/format.h>

#include "cli/command.h"
#include "cli/progress.h"
#include "config/json.h"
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
    arguments.Json(json_);
  }

  Exit Run() override {
    if (output_.empty()) output_ = fs::path(plan_).replace_extension(".csv");
    if (std::error_code ignored; fs::equivalent(plan_, output_, ignored))
      throw InputError(output_.string() + ": is the plan itself");
    if (slurm_ && shard_) throw InputError("give --slurm or --shard, not both");
    RequireTextTarget(output_);
    const lab::Sweep sweep(plan_, fs::path(output_).replace_extension(".runs"));
    if (const std::size_t done = sweep.CountDone(); done != 0 && !shard_)
      fmt::print(stderr, "nandbed: {} of {} runs are done already\n", done, sweep.total());
    if (slurm_) {
      lab::RunOnSlurm(sweep, {OwnProgram(), "sweep", fs::absolute(plan_), "-o",
                              fs::absolute(output_), "--jobs", "1"});
    } else if (!RunHere(sweep)) {
      throw Error(fmt::format("interrupted with {} of {} runs done; the same command carries on",
                              sweep.CountDone(), sweep.total()));
    }
    if (shard_) return Exit::kDone;
    const lab::Json rows = sweep.Merge();
    SaveText(output_, lab::ToCsv(rows));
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
    sweep.Run(shard_.value_or(lab::Sweep::Shard()), threads_ != 0 ? threads_ : CountCores(), [&] {
      progress.Show(
          [&] { return fmt::format("{} of {} runs done", sweep.CountDone(), sweep.total()); });
      return !signals.Pending();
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
