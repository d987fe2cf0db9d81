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
TraceFormat Replay::Pass(Server serve) {
  if (rereadable_) lseek(file_.descriptor(), 0, SEEK_SET);
  TraceReader trace(file_, options_.format);
  while (std::optional<TraceRequest> request = trace.Next()) {
    Range& range = request->range;
    if (range.length != 0 && range.end() > disk_bytes_ && !options_.wrap) {
      trace.Refuse(
          fmt::format("the request ends at byte {}, past the disk's {} ({}); --wrap folds such "
                      "requests onto it",
                      range.end(), disk_bytes_, FormatSize(disk_bytes_)));
    }
    if (request->action == Action::kTrim) range.length = std::min(range.length, disk_bytes_);
    if (range.length > std::max(kMaxRequestBytes, disk_bytes_))
      trace.Refuse("a request moves at most 4 GiB");
    if (!serve(*request)) break;
  }
  return trace.format();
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
  bool writes = false;
  Pass([&](const TraceRequest& request) {
    writes |= request.action == Action::kWrite && request.range.length != 0;
    return true;
  });
  if (options_.loop && !writes)
    throw InputError(file_.name() + ": has no writes, so --loop would never end");
}

Json Replay::Run(Device& device) {
  Meter meter(device, options_.run);
  std::uint64_t requests = 0;
  std::uint64_t passes = 0;
  TraceFormat format{};
  do {
    format = Pass([&](const TraceRequest& request) {
      if (!meter.stopped().empty()) return false;
      if (request.action != Action::kNone || request.flush_before) ++requests;
      Serve(meter, request);
      return true;
    });
    ++passes;
  } while (options_.loop && meter.stopped().empty());
  meter.Stop("end-of-trace");
  return meter.Finish({{"kind", "replay"},
                       {"workload", file_.name()},
                       {"format", kTraceFormats.NameOf(format)},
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
