#include "lab/traces/trace.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "lab/traces/first_lines.h"
#include "lab/traces/tool_output.h"

namespace nandbed::lab {
namespace {

constexpr std::size_t kLinesAhead = 2000;
constexpr std::size_t kDevicesNamed = 6;
constexpr std::size_t kMostDevices = 64;

void RequireNoArchive(ByteSource& source) {
  constexpr std::size_t kTarMagicAt = 257;
  const Bytes bytes = source.Peek(kTarMagicAt + 5);
  const std::string_view start(reinterpret_cast<const char*>(bytes.data()), bytes.size());
  if (start.starts_with("PK\x03\x04") || start.starts_with("7z\xBC") ||
      (start.size() > kTarMagicAt && start.substr(kTarMagicAt) == "ustar"))
    throw InputError(source.name() +
                     ": is an archive or a spreadsheet; unpack it, or save it as CSV");
  if (start.starts_with("PERFILE") || start.starts_with("\x17\x08\x44tracing"))
    throw InputError(source.name() +
                     ": is binary; give the output of `perf script` or `trace-cmd report`");
}

}  // namespace

TraceReader::TraceReader(const File& file, TraceOptions options)
    : options_(std::move(options)), source_(file), lines_(source_) {
  if (options_.format == TraceFormat::kBlktrace || BlktraceReader::Recognizes(source_)) {
    layout_ = {.format = TraceFormat::kBlktrace, .step = binary_.emplace(source_).step()};
    return;
  }
  RequireNoArchive(source_);
  while (ahead_.size() < kLinesAhead) {
    const auto line = lines_.Next();
    if (!line) break;
    ahead_.emplace_back(*line);
  }
  try {
    layout_ = ChooseLayout(ahead_, number_, options_);
  } catch (const InputError& error) {
    ++number_;
    Refuse(error.what());
  }
}

std::string TraceReader::Describe() const {
  const std::string files = binary_ && binary_->files() > 1
                                ? fmt::format("the files of {} processors, ", binary_->files())
                                : "";
  return fmt::format("{}: {}{}", kTraceFormats.NameOf(format()), files, layout_.DescribeUnits());
}

std::optional<TraceRequest> TraceReader::Next() {
  while (std::optional<TraceRequest> request = binary_ ? binary_->Next() : NextInText()) {
    if (!request->device.empty() && devices_.size() < kDevicesNamed)
      devices_.insert(Excerpt(request->device));
    NoteTime(*request);
    if (!options_.device.empty() && request->device != options_.device) continue;
    any_request_ = true;
    return request;
  }
  if (any_request_) return std::nullopt;
  if (options_.device.empty()) Refuse("the trace has no requests");
  throw InputError(
      fmt::format("{}: has no requests for the device '{}'; it names {}", source_.name(),
                  Excerpt(options_.device),
                  devices_.empty() ? "none" : fmt::format("{}", fmt::join(devices_, " "))));
}

void TraceReader::NoteTime(const TraceRequest& request) {
  if (!request.seconds) {
    untimed_ |= request.action != TraceRequest::Action::kNone;
    return;
  }
  const double now = *request.seconds;
  const auto [earliest, latest] = times_.value_or(std::pair(now, now));
  longest_step_back_ = std::max(longest_step_back_, latest - now);
  longest_pause_ = std::max({longest_pause_, now - latest, earliest - now});
  ++timed_requests_;
  times_ = {std::min(earliest, now), std::max(latest, now)};
}

std::string_view TraceReader::ProblemWithTimes() const {
  constexpr double kYear = 365 * 86400;
  constexpr double kSlowestPace = 60;
  if (!times_) return "it has no times in a known unit";
  if (untimed_) return "some of its requests have no exact time";
  const double span = times_->second - times_->first;
  if (span <= 0) return "its times are all the same";
  // Traces that were joined start again. blktrace's own pipe gives each processor's in turn.
  if (!binary_ && longest_step_back_ >= span / 2) return "its times start again";
  if (layout_.grouped_times) return "its times may have a mark between the thousands";
  if (longest_pause_ > kYear) return "its times jump by more than a year";
  // A finer count since the machine started can look like a date.
  if (layout_.guessed_time_unit && span > kSlowestPace * static_cast<double>(timed_requests_))
    return "the unit of its times is in doubt";
  return {};
}

std::optional<double> TraceReader::seconds() const {
  if (!times_ || !ProblemWithTimes().empty()) return std::nullopt;
  return times_->second - times_->first;
}

std::vector<std::string> TraceReader::Warnings() const {
  std::vector<std::string> warnings = layout_.warnings;
  if (lost_events_) warnings.emplace_back("its tracer lost events, so it has too few writes");
  if (devices_.size() > 1 && options_.device.empty()) {
    warnings.push_back(fmt::format(
        "the requests of all its devices ({}{}) go to the one disk; --device chooses one",
        fmt::join(devices_, " "), devices_.size() == kDevicesNamed ? " ..." : ""));
  }
  if (commented_requests_ != 0)
    warnings.push_back(fmt::format("{} of its rows start with #, and were left out as comments",
                                   commented_requests_));
  for (const auto& [device, counted] : steps_seen_) {
    if (!counted && (options_.device.empty() || options_.device == device))
      warnings.push_back(fmt::format(
          "the device {} has only other events than those that were taken, so it was left out",
          Excerpt(device)));
  }
  for (std::string& warning : warnings) warning.insert(0, source_.name() + ": ");
  return warnings;
}

std::optional<TraceRequest> TraceReader::NextInText() {
  for (std::string kept;;) {
    std::optional<std::string_view> line;
    if (ahead_.empty()) {
      line = lines_.Next();
    } else {
      line = kept = std::move(ahead_.front());
      ahead_.pop_front();
    }
    if (!line) return std::nullopt;
    ++number_;
    if (*line == layout_.header) continue;
    if (IsBlank(*line)) {
      if (line->starts_with('#'))
        commented_requests_ += Sample({'_' + std::string(*line)}, layout_).size();
      continue;
    }
    try {
      if (auto request = Parse(*line)) return request;
    } catch (const InputError& error) {
      Refuse(error.what());
    }
  }
}

std::optional<TraceRequest> TraceReader::Parse(std::string_view line) {
  layout_.Split(line, fields_);
  if (layout_.columns) {
    // SYSTOR's traces leave the operation out where their tracer did not know it.
    if (format() == TraceFormat::kSystor && fields_.size() == 6 && fields_[2].empty())
      return std::nullopt;
    return layout_.columns->Read(fields_);
  }
  if (format() == TraceFormat::kFio) {
    if (IsFioHeader(fields_)) fio_has_times_ = fields_[2] == "3";
    return ParseFio(fields_, fio_has_times_);
  }
  if (format() == TraceFormat::kBlkparse || format() == TraceFormat::kFtrace)
    return ParseEvent(line);
  const bool fiu = format() == TraceFormat::kFiu;
  if (auto request = fiu ? ParseFiu(fields_) : ParseBiosnoop(fields_)) return request;
  if (!fiu && Lower(line).find("lost") != std::string::npos) {
    lost_events_ = true;
    return std::nullopt;
  }
  if (!fiu && line == "^C") return std::nullopt;
  throw InputError(fiu ? "expected: time pid program sector count R|W major minor hash"
                       : "expected: time program pid disk flags sector bytes latency");
}

std::optional<TraceRequest> TraceReader::ParseEvent(std::string_view line) {
  const bool ftrace = format() == TraceFormat::kFtrace;
  if (const auto event = ftrace ? FtraceEvent(fields_) : BlkparseEvent(fields_)) {
    in_summary_ = false;
    if (std::string_view("QIDC").find(event->step) != std::string_view::npos &&
        steps_seen_.size() < kMostDevices)
      steps_seen_[event->device] |= event->step == layout_.step;
    return event->step == layout_.step ? std::optional(ParseBlockEvent(*event)) : std::nullopt;
  }
  if (ftrace) {
    lost_events_ |= line.find("LOST") != std::string_view::npos ||
                    line.find("DROPPED") != std::string_view::npos;
    // Any other line may be a stack trace.
    if (line.find("block_rq_") == std::string_view::npos &&
        line.find("block_bio_") == std::string_view::npos)
      return std::nullopt;
    if (line.find(" + ") == std::string_view::npos) return std::nullopt;
    throw InputError("expected: task [cpu] time: event: device flags ... sector + count");
  }
  in_summary_ |= StartsBlkparseSummary(fields_);
  if (!in_summary_)
    throw InputError("expected: device cpu sequence time pid event flags sector + count");
  lost_events_ |=
      !fields_.empty() && fields_.front() == "Skips:" && fields_.size() > 1 && fields_[1] != "0";
  return std::nullopt;
}

void TraceReader::Refuse(std::string_view cause) const {
  throw InputError(binary_ ? fmt::format("{}: {}", source_.name(), cause)
                           : fmt::format("{}:{}: {}", source_.name(), number_, cause));
}

}  // namespace nandbed::lab
