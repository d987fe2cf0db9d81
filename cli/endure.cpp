#include "lab/wear/endure.h"
#include "cli/command.h"
#include "cli/lab_run.h"

namespace nandbed::cli {
namespace {

class EndureCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"endure", "Write and verify until the chip wears out, and report its life",
            "nandbed endure flash.img --workload hotcold:80/20 --accelerate 1000 --per-day 2G"};
  }

  void Declare(Arguments& arguments) override {
    run_.Declare(arguments);
    arguments.Option("--workload", "NAME",
                     "uniform (the default), sequential, hotcold:80/20 or zipf:1.1",
                     Into(options_.workload, lab::ParseWorkload));
    arguments.Option("--io-size", "SIZE", "Of each write (default: a flash page)",
                     Into(options_.io_bytes, ParseSize));
    arguments.Option("--fill", "PERCENT", "The share of the disk to use (default: 100)",
                     Into(options_.fill, ParsePercent));
  }

  Exit Run() override {
    options_.run = run_.options();
    {  // by looking only, so that a refusal leaves the image untouched
      Device device(run_.image(), Access::kInspect);
      lab::RequireFit(device, options_);
    }
    return run_.Perform([&](Device& device) { return lab::Endure(device, options_); });
  }

 private:
  LabRun run_;
  lab::EndureOptions options_;
};

}  // namespace

std::unique_ptr<Command> MakeEndure() { return std::make_unique<EndureCommand>(); }

}  // namespace nandbed::cli
