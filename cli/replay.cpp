#include "lab/wear/replay.h"
#include "cli/command.h"
#include "cli/lab_run.h"
#include "config/units.h"

namespace nandbed::cli {
namespace {

class ReplayCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"replay", "Run a block trace on the disk, once or for the chip's life",
            "nandbed replay flash.img day.iolog.gz --wrap --loop --accelerate 1000"};
  }

  void Declare(Arguments& arguments) override {
    run_.Declare(arguments);
    arguments.Required("TRACE", "A file, plain or compressed, or - for standard input",
                       Into(trace_));
    arguments.Option("--format", "NAME",
                     "fio, blkparse, blktrace, ftrace, perf, biosnoop, msr, spc, disksim, mqsim, "
                     "alibaba, tencent, systor, fiu or table (default: by its content)",
                     Into(options_.trace.format, ParserOf(lab::kTraceFormats)));
    arguments.Option("--columns", "LIST",
                     "What a table's columns are, such as time:ms,-,sector,bytes,op",
                     Into(options_.trace.columns, lab::Columns::Parse));
    arguments.Option("--device", "NAME", "Take only this device's requests, such as 179,0",
                     Into(options_.trace.device));
    arguments.Option("--stands-for", "DURATION",
                     "The time that the trace covers (default: by its own times)",
                     Into(options_.stands_for, ParsePositiveDuration));
    arguments.Flag("--wrap", "Wrap offsets past the disk's end around to its start", options_.wrap);
    arguments.Flag("--loop", "Repeat the trace until the end of life, or --writes", options_.loop);
  }

  Exit Run() override {
    if (std::error_code ignored; std::filesystem::equivalent(trace_, run_.csv(), ignored))
      throw InputError(run_.csv() + ": is the trace itself");
    options_.run = run_.options();
    if (options_.stands_for && options_.run.bytes_per_day)
      throw InputError("give --stands-for or --per-day, not both");
    if (options_.trace.columns &&
        options_.trace.format.value_or(lab::TraceFormat::kTable) != lab::TraceFormat::kTable)
      throw InputError("give --format or --columns, not both");
    lab::Replay replay(trace_, DiskBytes(), options_);
    return run_.Perform([&](Device& device) { return replay.Run(device); });
  }

 private:
  // By looking only, so that a bad trace leaves the image untouched.
  [[nodiscard]] std::uint64_t DiskBytes() const {
    Device device(run_.image(), Access::kInspect);
    device.RequireDisk();
    return device.disk_bytes();
  }

  LabRun run_;
  std::string trace_;
  lab::ReplayOptions options_;
};

}  // namespace

std::unique_ptr<Command> MakeReplay() { return std::make_unique<ReplayCommand>(); }

}  // namespace nandbed::cli
