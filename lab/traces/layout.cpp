#include "lab/traces/layout.h"

#include <fmt/format.h>

#include "config/geometry.h"
#include "lab/traces/first_lines.h"
#include "lab/traces/tool_output.h"

namespace nandbed::lab {
namespace {

constexpr std::uint64_t kMostTitleLines = 20;

std::optional<Columns> ColumnsOf(TraceFormat format) {
  const auto made = [](std::string_view list, std::size_t most_cells) {
    Columns columns = Columns::Parse(list);
    if (columns.op_kind == Columns::Op::kOneReads) columns.op_kind = Columns::Op::kDiskSimFlags;
    columns.most_cells = most_cells;
    return columns;
  };
  switch (format) {
    case TraceFormat::kMsr:
      return made("time:100ns,-,device,op,offset,bytes", 7);
    case TraceFormat::kSpc:
      return made("device,sector,bytes,op,time:s", 1000);
    case TraceFormat::kDiskSim:
      return made("time:ms,device,sector,sectors,is-read", 5);
    case TraceFormat::kMqsim:
      return made("time:ns,device,sector,sectors,is-read", 5);
    case TraceFormat::kAlibaba:
      return made("device,op,offset,bytes,time:us", 5);
    case TraceFormat::kTencent:
      return made("time:s,sector,sectors,is-write,device", 5);
    case TraceFormat::kSystor:
      return made("time:s,-,op,device,offset,bytes", 6);
    default:
      return std::nullopt;
  }
}

std::optional<TraceFormat> RecognizeTable(const Fields& cells) {
  if (cells.size() < 5) return std::nullopt;
  const auto is_letter = [&](std::size_t i) {
    return Lower(cells[i]) == "r" || Lower(cells[i]) == "w";
  };
  const bool word = Lower(cells[3]) == "read" || Lower(cells[3]) == "write";
  const bool numeric = LooksNumeric(cells[1]) && LooksNumeric(cells[2]);
  if (cells.size() >= 6 && word && !(numeric && cells.size() < 7)) return TraceFormat::kMsr;
  if (numeric && (word || is_letter(3))) return TraceFormat::kSpc;
  if (cells.size() == 5 && is_letter(1) && LooksNumeric(cells[2])) return TraceFormat::kAlibaba;
  if (cells.size() == 6 && is_letter(2) && LooksNumeric(cells[4])) return TraceFormat::kSystor;
  return std::nullopt;
}

// Five numbers are DiskSim's so far.
std::optional<TraceFormat> Recognize(std::string_view line) {
  Fields cells;
  Fields words;
  SplitCells(line, cells);
  SplitWords(line, words);
  if (IsFioHeader(words)) return TraceFormat::kFio;
  if (const auto table = RecognizeTable(cells)) return table;
  if (BlkparseEvent(words)) return TraceFormat::kBlkparse;
  if (words.size() == 5 && std::all_of(words.begin(), words.end() - 1, LooksNumeric))
    return TraceFormat::kDiskSim;
  if (FtraceEvent(words)) return TraceFormat::kFtrace;
  if (ParseFiu(words)) return TraceFormat::kFiu;
  if (ParseBiosnoop(words)) return TraceFormat::kBiosnoop;
  return std::nullopt;
}

TraceLayout LayoutOf(TraceFormat format) {
  return {format, ColumnsOf(format),
          format == TraceFormat::kDiskSim || format == TraceFormat::kMqsim ||
              format == TraceFormat::kTencent};
}

// Tencent's sector stands where DiskSim has a device, and its 0 or 1 where that has a count.
TraceFormat TellFromTencent(const Lines& lines) {
  std::size_t refused = 0;
  const std::vector<TraceRequest> tencent =
      Sample(lines, LayoutOf(TraceFormat::kTencent), &refused);
  if (tencent.size() <= 10 * refused) return TraceFormat::kDiskSim;
  const auto could_be_disksim = [](const TraceRequest& request) {
    return request.action == TraceRequest::Action::kWrite &&
           request.range.offset < std::uint64_t{256} * kSectorBytes;
  };
  if (!std::ranges::all_of(tencent, could_be_disksim)) return TraceFormat::kTencent;
  const auto in_unix_time = [](const TraceRequest& request) {
    return request.seconds > 1e9 && request.seconds < 4e9;
  };
  if (lines.front().find_first_of(",;") == std::string::npos ||
      !std::ranges::all_of(tencent, in_unix_time))
    return TraceFormat::kDiskSim;
  throw InputError("the trace fits both disksim and tencent; --format says which it is");
}

// A count since 1970 or 1601 shows its unit by its size.
std::optional<double> GuessTimeUnit(std::string_view cell) {
  const double value = SecondsIn(cell, 1).value_or(0);
  for (const double unit : {1.0, 1e-3, 1e-6, 1e-9}) {
    if (value * unit > 1e9 && value * unit < 4e9) return unit;
  }
  return value > 1.2e17 && value < 1.5e17 ? std::optional(1e-7) : std::nullopt;
}

// Whether the header has the format's columns in their places, and does not contradict their units.
bool Agrees(const Columns& named, const Columns& usual) {
  const auto same = [](const Columns::Column& one, const Columns::Column& other) {
    return one.index == other.index && (one.assumed || one.unit == other.unit);
  };
  return named.op == usual.op && same(named.offset, usual.offset) && same(named.size, usual.size) &&
         (named.op_kind == Columns::Op::kNamed || named.op_kind == usual.op_kind);
}

std::optional<TraceLayout> LayoutByHeader(const std::string& header, const Lines& lines) {
  TraceLayout layout{.by_blanks = header.find_first_of(",;\t") == std::string::npos};
  Fields cells;
  layout.Split(
      std::string_view(header).substr(std::min(header.find_first_not_of("# "), header.size())),
      cells);
  layout.columns = Columns::FromHeader(cells);
  if (!layout.columns) return std::nullopt;
  Columns& columns = *layout.columns;
  layout.Split(lines.front(), cells);
  if (columns.time && !columns.time_unit && *columns.time < cells.size()) {
    columns.time_unit = GuessTimeUnit(cells[*columns.time]);
    layout.guessed_time_unit = true;
  }
  return layout;
}

// The header knows better than the format which column is the time, and its unit if it gives one.
TraceLayout WithTimeOf(const std::optional<TraceLayout>& named, TraceLayout usual) {
  if (!named || !named->columns || !named->columns->time || !usual.columns) return usual;
  const Columns& columns = *named->columns;
  const bool moved = columns.time != usual.columns->time;
  if (!moved && named->guessed_time_unit) return usual;
  if (moved) usual.columns->device = columns.device;
  usual.columns->time = columns.time;
  usual.columns->time_unit = columns.time_unit;
  usual.guessed_time_unit = named->guessed_time_unit;
  return usual;
}

// Queued if the trace has those events, else issued, and so on.
char ChooseStep(const Lines& lines, TraceFormat format) {
  const std::string_view steps = format == TraceFormat::kBlkparse ? "QDC" : "QDIC";
  std::size_t best = steps.size();
  Fields words;
  for (const std::string& line : lines) {
    SplitWords(line, words);
    const auto event = format == TraceFormat::kBlkparse ? BlkparseEvent(words) : FtraceEvent(words);
    if (event) best = std::min(best, steps.find(event->step));
  }
  return steps[best < steps.size() ? best : 0];
}

// Returns the last line of the heading that is not blank, or else the last comment.
std::string SkipHeading(Lines& lines, std::uint64_t& number, const TraceOptions& options) {
  std::string header;
  for (std::uint64_t titles = 0; !lines.empty() && titles <= kMostTitleLines;
       lines.pop_front(), ++number) {
    const std::string& line = lines.front();
    if (IsBlank(line) || line.starts_with("Input file ")) {
      if (titles == 0 && line.starts_with('#')) header = line;
      continue;
    }
    Fields words;
    SplitWords(line, words);
    const bool named_row =
        words.size() > 2 && std::ranges::count_if(words, LooksNumeric) >= 2 &&
        std::ranges::any_of(words, [](auto word) { return ParseOperation(word).has_value(); });
    // A fio log without its header is mostly words too.
    if (Recognize(line) || !IsHeading(line) || (named_row && (options.columns || titles != 0)) ||
        options.format == TraceFormat::kFio)
      break;
    header = line;
    ++titles;
  }
  if (lines.empty()) throw InputError("the trace has no requests");
  return header;
}

TraceLayout Decide(const Lines& lines, const std::string& header, const TraceOptions& options) {
  if (options.columns)
    return {TraceFormat::kTable, options.columns,
            lines.front().find_first_of(",;\t") == std::string::npos};
  std::optional<TraceFormat> format = options.format ? options.format : Recognize(lines.front());
  if (format && format != TraceFormat::kTable && !ColumnsOf(*format)) return LayoutOf(*format);
  const std::optional<TraceLayout> named = LayoutByHeader(header, lines);
  const auto agrees = [&](TraceFormat with) {
    const std::optional<Columns> usual = ColumnsOf(with);
    return named && named->columns && usual && Agrees(*named->columns, *usual);
  };
  if (!options.format && format == TraceFormat::kDiskSim) {
    // A 0 or 1 under "type" could mean either, except under Tencent's own header.
    if (!named) format = TellFromTencent(lines);
    if (agrees(TraceFormat::kTencent) && Lower(header).find("volume") != std::string::npos)
      format = TraceFormat::kTencent;
  }
  if (format && format != TraceFormat::kTable && (!named || agrees(*format)))
    return WithTimeOf(named, LayoutOf(*format));
  if (!named || !named->columns)
    throw InputError(
        "not a trace of a known format, and no header names its operation, offset and size; "
        "--format or --columns says how to read it");
  if (options.format && options.format != TraceFormat::kTable)
    throw InputError("the header's columns are not where this format has them");
  RequireBytes(lines, *named, *named->columns);
  RequireOneStep(lines, *named, *named->columns);
  return *named;
}

}  // namespace

void TraceLayout::Split(std::string_view line, Fields& fields) const {
  const bool table = columns || format == TraceFormat::kTable;
  table && !by_blanks ? SplitCells(line, fields) : SplitWords(line, fields);
}

std::string TraceLayout::DescribeUnits() const {
  if (columns) return columns->DescribeUnits();
  if (format == TraceFormat::kFio) return "offsets and sizes in bytes";
  if (format == TraceFormat::kBiosnoop)
    return "offsets in 512-byte sectors, sizes in bytes, times in s";
  if (format == TraceFormat::kFiu) return "offsets and sizes in 512-byte sectors, times in ns";
  return fmt::format("{} requests, offsets and sizes in 512-byte sectors",
                     step == 'Q'   ? "queued"
                     : step == 'I' ? "inserted"
                     : step == 'D' ? "issued"
                                   : "completed");
}

TraceLayout ChooseLayout(Lines& lines, std::uint64_t& number, const TraceOptions& options) {
  const std::string header = SkipHeading(lines, number, options);
  TraceLayout layout = Decide(lines, header, options);
  layout.header = header;
  if (layout.format == TraceFormat::kBlkparse || layout.format == TraceFormat::kFtrace)
    layout.step = ChooseStep(lines, layout.format);
  if (layout.format == TraceFormat::kDiskSim || layout.format == TraceFormat::kMqsim)
    WarnOfDiskSimUnits(lines, layout, options.format.has_value());
  layout.grouped_times =
      layout.columns && layout.columns->time && MayGroupThousands(lines, layout, *layout.columns);
  return layout;
}

}  // namespace nandbed::lab
