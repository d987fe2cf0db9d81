#include <unistd.h>

#include <nlohmann/json.hpp>
#include <thread>

#include "cli/command.h"
#include "cli/info_text.h"
#include "config/json.h"
#include "config/text.h"
#include "config/units.h"
#include "device/control/client.h"
#include "os/stop_signals.h"

namespace nandbed::cli {
namespace {

using Counts = nlohmann::ordered_json;
using WatchClock = std::chrono::steady_clock;

// What has happened between two answers to `info`.
Counts Differences(const Counts& before, const Counts& now, double seconds) {
  const auto gain = [&](const char* group, const char* key) {
    const auto to = now.at(group).at(key).get<std::uint64_t>();
    return to - std::min(to, before.at(group).at(key).get<std::uint64_t>());
  };
  const auto page_bytes = now.at("geometry").at("page_bytes").get<std::uint64_t>();
  const std::uint64_t written = gain("host", "written_bytes");
  const std::uint64_t programmed = gain("flash", "page_programs") * page_bytes;
  return {{"seconds", seconds},
          {"state", now.at("state")},
          {"read_bytes", gain("host", "read_bytes")},
          {"written_bytes", written},
          {"trimmed_bytes", gain("host", "trimmed_bytes")},
          {"flushes", gain("host", "flushes")},
          {"page_reads", gain("flash", "page_reads")},
          {"page_programs", gain("flash", "page_programs")},
          {"block_erases", gain("flash", "block_erases")},
          {"extra_bytes", programmed - std::min(programmed, written)},
          {"write_amplification",
           written != 0 ? Counts(static_cast<double>(programmed) / static_cast<double>(written))
                        : Counts()},
          {"corrected_bits", gain("ecc", "corrected_bits")},
          {"uncorrectable", gain("ecc", "uncorrectable")},
          {"grown_bad_blocks", now.at("bad_blocks").at("grown").size() -
                                   std::min(now.at("bad_blocks").at("grown").size(),
                                            before.at("bad_blocks").at("grown").size())}};
}

double PerSecond(const Counts& change, const char* key) {
  return change.at(key).get<double>() / change.at("seconds").get<double>();
}

std::string AmplificationIn(const Counts& change) {
  const Counts& value = change.at("write_amplification");
  return value.is_null() ? "-" : fmt::format("{:.2f}", value.get<double>());
}

void PrintLine(const Counts& change, bool first) {
  constexpr std::string_view kShape =
      "{:>10} {:>10} {:>8} {:>10} {:>8} {:>7} {:>9} {:>10} {:>7} {}\n";
  const auto rate = [&](const char* key, double unit) {
    return fmt::format("{:.1f}", PerSecond(change, key) / unit);
  };
  if (first)
    fmt::print(kShape, "rKiB/s", "wKiB/s", "flush/s", "extraKiB/s", "erase/s", "ampl", "corrected",
               "unreadable", "new-bad", "state");
  fmt::print(kShape, rate("read_bytes", 1024), rate("written_bytes", 1024), rate("flushes", 1),
             rate("extra_bytes", 1024), rate("block_erases", 1), AmplificationIn(change),
             change.at("corrected_bits").dump(), change.at("uncorrectable").dump(),
             change.at("grown_bad_blocks").dump(), change.at("state").get<std::string>());
}

void PrintScreen(const std::string& image, const Counts& info, const Counts& change) {
  const auto rate = [&](const char* key) {
    return FormatSize(static_cast<std::uint64_t>(PerSecond(change, key))) + "/s";
  };
  fmt::print("\x1B[H\x1B[J{}: {}, {}; Ctrl-C ends this\n\n", Printable(image),
             Printable(info.at("chip").get<std::string>()), info.at("state").get<std::string>());
  Row("host", "{} read, {} written, {} trimmed, {:.0f} flushes/s", rate("read_bytes"),
      rate("written_bytes"), rate("trimmed_bytes"), PerSecond(change, "flushes"));
  Row("flash", "{:.0f} reads/s, {:.0f} programs/s, {:.1f} erases/s",
      PerSecond(change, "page_reads"), PerSecond(change, "page_programs"),
      PerSecond(change, "block_erases"));
  Row("write amplification", "{} now, {:.2f} in all", AmplificationIn(change),
      info.at("write_amplification").get<double>());
  Row("collection", "{}, with the FTL's other writes", rate("extra_bytes"));
  Row("ECC", "{:.0f} bits corrected/s; {} reads uncorrectable in all",
      PerSecond(change, "corrected_bits"), info.at("ecc").at("uncorrectable").dump());
  Row("bad blocks", "{} factory, {} grown", info.at("bad_blocks").at("factory").size(),
      info.at("bad_blocks").at("grown").size());
  PrintWearMap(info);
}

class WatchCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"watch", "Show the rates and the wear of a served image, live",
            "nandbed watch flash.img --every 5s"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("IMAGE", "The image, which must be being served", Into(image_));
    arguments.Option("--every", "DURATION", "The interval (default: 1s)",
                     Into(every_, ParsePositiveDuration));
    arguments.Option("--count", "N", "Stop after this many intervals",
                     Into(count_, ParseNumber<std::uint64_t>));
    arguments.Json(json_);
  }

  Exit Run() override {
    StopSignals signals;
    screen_ = !json_ && isatty(STDOUT_FILENO) != 0;
    const std::optional<pid_t> server = ServerOf(image_);
    Counts before = Ask();
    if (!server)
      throw InputError(image_ + ": is not being served; `nandbed info` shows an image at rest");
    WatchClock::time_point last = WatchClock::now();
    for (std::uint64_t done = 0; done != count_; ++done) {
      while (WatchClock::now() - last < every_ && !signals.Pending())
        std::this_thread::sleep_for(
            std::min<Duration>(every_ - (WatchClock::now() - last), std::chrono::milliseconds(50)));
      if (signals.Pending()) break;
      const bool served = ServerOf(image_) == server;
      Counts now = Ask();
      const WatchClock::time_point start = std::exchange(last, WatchClock::now());
      Show(now, Differences(before, now, std::chrono::duration<double>(last - start).count()),
           done == 0);
      if (std::fflush(stdout) != 0 || !served) break;
      before = std::move(now);
    }
    return Exit::kDone;
  }

 private:
  [[nodiscard]] Counts Ask() const {
    return Control(image_, Access::kInspect, {{"command", "info"}, {"blocks", screen_}});
  }

  void Show(const Counts& info, const Counts& change, bool first) const {
    if (json_) return fmt::print("{}", ToText(change, false));
    screen_ ? PrintScreen(image_, info, change) : PrintLine(change, first);
  }

  std::string image_;
  Duration every_ = std::chrono::seconds(1);
  std::optional<std::uint64_t> count_;
  bool json_ = false;
  bool screen_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeWatch() { return std::make_unique<WatchCommand>(); }

}  // namespace nandbed::cli
