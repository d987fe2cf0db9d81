#include "lab/traces/first_lines.h"

#include <fmt/format.h>

#include <map>

#include "config/geometry.h"

namespace nandbed::lab {
namespace {

// 0 if it names no step of a request.
std::size_t StepNamed(std::string_view cell) {
  constexpr std::array<std::string_view, 3> kSteps{
      " q queue queued submit submitted start begin block_bio_queue ",
      " d issue issued dispatch dispatched block_rq_issue ",
      " c complete completed completion done end block_rq_complete "};
  for (std::size_t step = 0; step < kSteps.size(); ++step)
    if (kSteps.at(step).find(' ' + Lower(cell) + ' ') != std::string_view::npos) return step + 1;
  return 0;
}

}  // namespace

std::vector<TraceRequest> Sample(const Lines& lines, const TraceLayout& layout,
                                 std::size_t* refused) {
  std::vector<TraceRequest> requests;
  Fields cells;
  for (const std::string& line : lines) {
    if (IsBlank(line) || !layout.columns) continue;
    try {
      layout.Split(line, cells);
      requests.push_back(layout.columns->Read(cells));
    } catch (const InputError&) {
      if (refused != nullptr) ++*refused;
    }
  }
  return requests;
}

void WarnOfDiskSimUnits(const Lines& lines, TraceLayout& layout, bool named) {
  constexpr std::uint64_t kSquare = std::uint64_t{kSectorBytes} * kSectorBytes;
  const auto in_bytes = [](const TraceRequest& request) {
    return request.range.offset % kSquare == 0 && request.range.length % kSquare == 0;
  };
  const auto as_fio_logs = [](const TraceRequest& request) {  // a direction, and then bytes
    return request.range.offset <= std::uint64_t{2} * kSectorBytes &&
           request.range.length % kSquare == 0;
  };
  const std::vector<TraceRequest> sample = Sample(lines, layout);
  if (!named && sample.size() > 2 && lines.front().find(", ") != std::string::npos &&
      std::ranges::all_of(sample, as_fio_logs))
    throw InputError(
        "the trace fits both disksim and one of fio's logs; give --format disksim, or --columns "
        "time:ms,-,is-write,bytes,offset");
  if (!std::ranges::all_of(sample, in_bytes)) return;
  layout.warnings.emplace_back(
      "its offsets and sizes are all multiples of 512, so they may be bytes and not sectors; if "
      "so, give --columns time:ms,device,offset,bytes,is-read");
}

void RequireBytes(const Lines& lines, const TraceLayout& layout, const Columns& columns) {
  const std::vector<TraceRequest> sample = Sample(lines, layout);
  const auto count = [&](auto wanted) {
    return static_cast<std::size_t>(std::ranges::count_if(sample, wanted));
  };
  const std::size_t sized = count([](const TraceRequest& one) { return one.range.length != 0; });
  const std::size_t small = count([](const TraceRequest& one) {
    return one.range.length != 0 && one.range.length < kSectorBytes;
  });
  const std::size_t ragged =
      count([](const TraceRequest& one) { return one.range.offset % kSectorBytes != 0; });
  if ((columns.size.assumed && 2 * small > sized) || (columns.offset.assumed && 2 * ragged > sized))
    throw InputError(
        "the header gives no units, and the values do not look like bytes; --columns gives them, "
        "as in time:ms,sector,sectors,op");
}

void RequireOneStep(const Lines& lines, const TraceLayout& layout, const Columns& columns) {
  std::map<std::size_t, std::size_t> steps;  // by column
  Fields cells;
  for (const std::string& line : lines) {
    layout.Split(line, cells);
    for (std::size_t column = 0; column < cells.size(); ++column) {
      const std::size_t step =
          column == columns.op || column == columns.device ? 0 : StepNamed(cells[column]);
      if (step == 0 || steps.try_emplace(column, step).first->second == step) continue;
      throw InputError(
          fmt::format("column {} names the steps of a request, so each would count more than once; "
                      "keep the rows of one step",
                      column + 1));
    }
  }
}

bool MayGroupThousands(const Lines& lines, const TraceLayout& layout, const Columns& columns) {
  bool grouped = false;
  bool plain = columns.time_unit != 1;
  Fields cells;
  for (const std::string& line : lines) {
    layout.Split(line, cells);
    if (IsBlank(line) || columns.time >= cells.size()) continue;
    const std::string_view cell = cells[columns.time.value_or(0)];
    const std::size_t point = cell.find_first_of(".,");
    if (point == std::string_view::npos
            ? cell.size() > 3
            : point > 3 || cell.size() != point + 4 || cell.starts_with('0'))
      return false;
    (point == std::string_view::npos ? plain : grouped) = true;
  }
  return grouped && plain;
}

}  // namespace nandbed::lab
