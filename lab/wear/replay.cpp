#include "lab/wear/replay.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include "config/units.h"

namespace nandbed::lab {
namespace {

using Action = TraceRequest::Action;

constexpr std::uint64_t kChunkBytes = std::uint64_t{1} << 20;
constexpr std::uint64_t kMaxRequestBytes = std::uint64_t{4} << 30;

// A nameless file on disk with the rest of `pipe`.
File Spool(const File& pipe) {
  File copy(
      open(std::filesystem::temp_directory_path().c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600),
      pipe.name());
  if (copy.descriptor() < 0) copy.Fail("cannot keep a copy to loop over");
  ByteBuffer chunk(kChunkBytes);
  while (const std::size_t count = pipe.ReadOn(chunk)) copy.Append(Bytes(chunk).first(count));
  return copy;
}

}  // namespace

template <typename Server>
void Replay::Pass(Server serve) {
  if (rereadable_) lseek(file_.descriptor(), 0, SEEK_SET);
  TraceReader trace(file_, options_.trace);
  std::uint64_t written = 0;
  std::uint64_t hash = 0;
  bool whole = true;
  while (std::optional<TraceRequest> request = trace.Next()) {
    Range& range = request->range;
    if (range.length != 0 && range.end() > disk_bytes_ && !options_.wrap) {
      trace.Refuse(
          fmt::format("the request ends at byte {}, past the disk's {} ({}); --wrap folds such "
                      "requests onto it; the trace was read as {}",
                      range.end(), disk_bytes_, FormatSize(disk_bytes_), trace.Describe()));
    }
    if (request->action == Action::kTrim) range.length = std::min(range.length, disk_bytes_);
    if (range.length > std::max(kMaxRequestBytes, disk_bytes_))
      trace.Refuse("a request moves at most 4 GiB");
    whole = serve(*request);
    if (!whole) break;
    if (request->action != Action::kWrite) continue;
    written += range.length;
    hash = Mix(Mix(hash + range.offset) + range.length);
  }
  if (!seen_.whole)
    seen_ = {whole,
             trace.format(),
             trace.Describe(),
             trace.Warnings(),
             trace.seconds(),
             written,
             hash,
             std::string(trace.ProblemWithTimes())};
}

Replay::Replay(const std::filesystem::path& trace, std::uint64_t disk_bytes, ReplayOptions options)
    : file_(trace == "-" ? File(dup(STDIN_FILENO), "stdin") : File::Open(trace, O_RDONLY)),
      disk_bytes_(disk_bytes),
      options_(std::move(options)),
      data_(kChunkBytes),
      read_(kChunkBytes) {
  Random random(1);
  for (std::uint8_t& byte : data_) byte = static_cast<std::uint8_t>(random.Next());
  if (options_.loop && !S_ISREG(file_.Status().st_mode)) file_ = Spool(file_);
  rereadable_ = S_ISREG(file_.Status().st_mode);
  if (!rereadable_) return;
  Pass([](const TraceRequest&) { return true; });
  if (options_.loop && seen_.written_bytes == 0)
    throw InputError(file_.name() + ": has no writes, so --loop would never end");
}

Json Replay::Run(Device& device) {
  Meter meter(device, options_.run, fmt::format("trace {}", seen_.hash));
  std::uint64_t requests = 0;
  std::uint64_t passes = 0;
  do {
    Pass([&](const TraceRequest& request) {
      if (!meter.stopped().empty()) return false;
      if (request.action != Action::kNone || request.flush_before) ++requests;
      Serve(meter, request);
      return true;
    });
    ++passes;
  } while (options_.loop && meter.stopped().empty());
  meter.Stop("end-of-trace");
  for (const std::string& warning : seen_.warnings) meter.Warn(warning);
  const std::optional<double> seconds =
      options_.stands_for ? std::chrono::duration<double>(*options_.stands_for).count()
                          : seen_.seconds;
  if (seconds && seen_.whole && seen_.written_bytes != 0 && !options_.run.bytes_per_day)
    meter.set_bytes_per_day(static_cast<double>(seen_.written_bytes) / *seconds * 86400);
  if (!seconds && options_.loop && !options_.run.bytes_per_day)
    meter.Warn(fmt::format("{}: gives no years, since {}; --stands-for says how long it lasts",
                           file_.name(), seen_.problem_with_times));
  return meter.Finish({{"kind", "replay"},
                       {"workload", file_.name()},
                       {"format", kTraceFormats.NameOf(seen_.format)},
                       {"read_as", seen_.description},
                       {"trace_seconds", seconds && seen_.whole ? Json(*seconds) : Json()},
                       {"requests", requests},
                       {"passes", passes}});
}

void Replay::Serve(Meter& meter, const TraceRequest& request) {
  if (request.flush_before) meter.Flush();
  for (std::uint64_t done = 0;
       request.action != Action::kNone && done < request.range.length && meter.stopped().empty();) {
    const std::uint64_t offset = (request.range.offset + done) % disk_bytes_;
    std::uint64_t length = std::min(request.range.length - done, disk_bytes_ - offset);
    // A long transfer is cut where no flash page would be written twice.
    if (request.action != Action::kTrim && length > kChunkBytes)
      length = kChunkBytes - offset % kChunkBytes;
    if (request.action == Action::kRead) meter.Read(offset, MutableBytes(read_).first(length));
    if (request.action == Action::kWrite)
      meter.Write(offset, Bytes(data_).first(std::min(length, meter.allowance())));
    if (request.action == Action::kTrim) meter.Trim({offset, length});
    done += length;
  }
  if (request.flush_after) meter.Flush();
}

}  // namespace nandbed::lab
