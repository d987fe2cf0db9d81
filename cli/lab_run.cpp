#include "cli/lab_run.h"

#include <fmt/format.h>

#include "cli/info_text.h"
#include "cli/plugin_arguments.h"
#include "config/json.h"
#include "config/units.h"
#include "device/new_file.h"
#include "lab/text/csv.h"
#include "os/sigbus_guard.h"

namespace nandbed::cli {
namespace {

using lab::Json;

void PrintLatency(std::string_view label, const Json& times) {
  if (times.at("count") == 0) return;
  const auto at = [&](const char* key) {
    return FormatDuration(Duration(times.at(key).get<Duration::rep>()));
  };
  Row(label, "median {}, 99% {}, 99.9% {}, longest {}", at("p50"), at("p99"), at("p999"),
      at("max"));
}

void PrintMilestone(std::string_view label, const Json& milestone) {
  if (milestone.is_null()) return Row(label, "not reached");
  if (milestone.at("bytes").is_null()) return Row(label, "unknown (too-short)");
  Row(label, "after {} ({})", FormatSize(milestone.at("bytes")),
      milestone.at("basis").get<std::string>());
}

void PrintRun(const Json& results) {
  const Json& run = results.at("run");
  PrintInfo(results);
  fmt::print("\n");
  Row("this run", "{}, {} written; stopped: {}", Printable(run.at("workload").get<std::string>()),
      FormatSize(run.at("written_bytes")), run.at("stopped").get<std::string>());
  if (run.contains("read_as")) Row("trace", "{}", run.at("read_as").get<std::string>());
  Row("write amplification", "{:.2f}", run.at("write_amplification").get<double>());
  Row("emulated speed", "{}/s written, using {:.3g} J",
      FormatSize(static_cast<std::uint64_t>(run.at("written_bytes_per_second").get<double>())),
      run.at("energy_joules").get<double>());
  PrintLatency("write latency", run.at("write_latency_ns"));
  PrintLatency("read latency", run.at("read_latency_ns"));
  if (run.contains("verified_bytes")) {
    Row("verified", "{}: {} sectors wrong, {} reads failed", FormatSize(run.at("verified_bytes")),
        run.at("wrong_sectors").get<std::uint64_t>(),
        run.at("unreadable_requests").get<std::uint64_t>());
  }
  PrintLife(results.at("life"));
}

}  // namespace

void PrintLife(const Json& life) {
  PrintMilestone("first worn block", life.at("first_worn_block"));
  PrintMilestone("end of life", life.at("end"));
  if (!life.contains("years") || life.at("years").is_null()) return;
  const auto years = life.at("years").get<double>();
  const auto retention = life.at("retention_years").get<double>();
  Row("years of life", "{:.3g} at {} a day ({}){}", years, FormatSize(life.at("bytes_per_day")),
      life.at("end").at("basis").get<std::string>(),
      years > retention ? fmt::format(", but resting data lasts {:.3g}", retention) : "");
}

void PrintWarnings(const Json& results) {
  std::fflush(stdout);
  for (const Json& warning : results.at("warnings"))
    fmt::print(stderr, "nandbed: {}\n", Printable(warning.get<std::string>()));
}

void LabRun::Declare(Arguments& arguments) {
  arguments.Required("IMAGE", "The image, whose disk is overwritten", Into(image_));
  arguments.Option("--writes", "SIZE", "Stop after writing this much more",
                   Into(options_.write_bytes, ParseSize));
  arguments.Option("--accelerate", "N|auto", "Count each erase as N cycles",
                   Into(options_.accelerate, lab::ParseAccelerationOrAuto));
  arguments.Option("--per-day", "SIZE", "Report the life in years, for this much written each day",
                   Into(options_.bytes_per_day, ParsePositiveSize));
  arguments.Option("--csv", "FILE", "Write the time series", Into(csv_));
  guard_.Declare(arguments);
  DeclareFtlPlugin(arguments, [this] { return image_; });
  arguments.Json(json_);
}

Exit LabRun::Perform(const std::function<Json(Device&)>& run) {
  if (!csv_.empty()) RequireTextTarget(csv_);
  guard_.Ask(image_);
  signals_.emplace();
  File file = OpenImageFile(image_, Access::kReadWrite);
  const std::uint32_t cycles = lab::AccelerationFor(ReadHead(file).spec, options_.accelerate);
  Device device(std::move(file), Access::kReadWrite, {.cycles_per_erase = cycles});
  const SigbusGuard guard(device.mapping(), device.host_failed());
  device.WarnThrough(
      [](const auto& warning) { fmt::print(stderr, "nandbed: {}\n", Printable(warning)); });
  Json results = run(device);
  progress_.Clear();
  const IoStatus status = device.Close();
  if (status == IoStatus::kHostFailure || status == IoStatus::kFtlFailure)
    throw Error(image_ + ": " + device.Describe(status));
  if (status == IoStatus::kPowerOff) {
    results["state"] = "off";
    results["run"]["stopped"] = "power-off";
  }
  if (json_) {
    fmt::print("{}", ToText(results, true));
  } else {
    PrintRun(results);
  }
  PrintWarnings(results);
  if (!csv_.empty()) SaveText(csv_, lab::ToCsv(results.at("series")));
  return lab::Failed(results) ? Exit::kFailure : Exit::kDone;
}

}  // namespace nandbed::cli
