#include "lab/lifetime/lifetime.h"

#include "lab/lifetime/caveats.h"
#include "os/scratch_folder.h"

namespace nandbed::lab {
namespace {

// About a quarter of a minute's work. After so many, the rest is forecast as soon as it can be.
constexpr std::uint64_t kProgramsBeforeForecast = 5'000'000;
constexpr std::uint64_t kMostPrograms = 8 * kProgramsBeforeForecast;

// Without the unmount, and without reads, which a cache would serve the next time.
std::vector<Recording::Request> RequestsToRepeat(const Recording& recording) {
  std::vector<Recording::Request> requests = recording.requests();
  std::erase_if(requests, [](const Recording::Request& request) {
    return request.after_workload || request.kind == CaptureEntry::Kind::kRead;
  });
  return requests;
}

bool IsWrite(const Recording::Request& request) {
  return request.kind == CaptureEntry::Kind::kWrite || request.kind == CaptureEntry::Kind::kZeros;
}

void Send(const Recording::Request& request, const Drift& drift, std::uint64_t pass, Meter& meter) {
  if (request.kind == CaptureEntry::Kind::kFlush) return meter.Flush();
  const ByteBuffer zeros(request.kind == CaptureEntry::Kind::kZeros ? request.range.length : 0);
  const Bytes data = request.data.empty() ? Bytes(zeros) : request.data;
  for (std::uint64_t done = 0; done < request.range.length && meter.stopped().empty();) {
    const Range placed =
        drift.Place({request.range.offset + done, request.range.length - done}, pass);
    IsWrite(request) ? (void)meter.Write(placed.offset, data.subspan(done, placed.length))
                     : meter.Trim(placed);
    done += placed.length;
  }
}

// Returns the passes begun.
std::uint64_t Repeat(const std::vector<Recording::Request>& requests, const Drift& drift,
                     Device& device, Meter& meter, bool to_the_end) {
  const auto programs = [&] {
    return device.WithArray(
        [](Array& array) { return array.image().counters().flash.page_programs; });
  };
  const std::uint64_t before = programs();
  std::uint64_t passes = 0;
  for (; meter.stopped().empty(); ++passes) {
    for (const Recording::Request& request : requests) Send(request, drift, passes, meter);
    const std::uint64_t done = to_the_end ? 0 : programs() - before;
    if (done > kMostPrograms || (done > kProgramsBeforeForecast && meter.settled()))
      meter.Stop("enough");
  }
  return passes;
}

Json Measure(const LifetimeOptions& options, const Recorded& recorded, StopSignals& signals) {
  const Recording recording(recorded.capture, recorded.notes);
  const std::vector<Recording::Request> requests = RequestsToRepeat(recording);
  std::uint64_t disk_bytes = 0;
  for (const Recording::Request& request : requests)
    disk_bytes += IsWrite(request) ? request.range.length : 0;
  if (disk_bytes == 0 || !recorded.warnings.empty())
    throw InputError("the workload changed nothing in $NANDBED_DIR, so there is no wear to repeat");
  const double seconds =
      (options.stands_for ? std::chrono::duration<double>(*options.stands_for) : recorded.time)
          .count();

  File image = recording.StartingImage();
  const std::uint32_t cycles = AccelerationFor(ReadHead(image).spec, options.accelerate);
  Device device(std::move(image), Access::kReadWrite, {.cycles_per_erase = cycles});
  const Drift drift(recording.requests(), recorded.journal);
  const auto keep_going = [&](const auto& describe) {
    options.show(describe);
    return !signals.Pending();
  };
  Meter meter(device, {{}, static_cast<double>(disk_bytes) / seconds * 86400, cycles, keep_going},
              "lifetime " + options.program.workload);
  for (const std::string& caveat : Caveats(recorded, drift, disk_bytes, seconds))
    meter.Warn(caveat);
  const bool to_the_end = options.accelerate != kAutoAcceleration || device.spec().ftl.is_plugin();
  const std::uint64_t passes = Repeat(requests, drift, device, meter, to_the_end);
  if (meter.stopped() == "interrupted") throw Interrupted();

  const std::optional<PaceGauge::Pace> pace = meter.pace();
  Json results = meter.Finish({{"kind", "lifetime"},
                               {"workload", options.program.workload},
                               {"filesystem", recorded.filesystem},
                               {"passes", passes}});
  const double amplification =
      pace ? static_cast<double>(device.profile().geometry.block_bytes()) / pace->bytes_per_erase
           : results["run"]["write_amplification"].get<double>();
  results["writes"] = {
      {"seconds", seconds},
      {"program_bytes", recorded.program_bytes ? Json(*recorded.program_bytes) : Json()},
      {"disk_bytes", disk_bytes},
      {"drifting_bytes", drift.bytes_per_pass()},
      {"journal_bytes", drift.journal_bytes()},
      {"flash_bytes", static_cast<std::uint64_t>(amplification * static_cast<double>(disk_bytes))}};
  return results;
}

}  // namespace

Json Lifetime(const LifetimeOptions& options) {
  StopSignals signals;
  const ScratchFolder scratch;
  CrashOptions program = options.program;
  program.to_measure = program.no_commits = true;
  Shell shell(signals, std::chrono::days(365), scratch.path() / "output.txt");
  try {
    return Measure(options, RecordWorkload(program, scratch.path(), shell), signals);
  } catch (const Interrupted&) {
    throw Error("interrupted");
  }
}

}  // namespace nandbed::lab
