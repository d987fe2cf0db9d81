#include "lab/report/report.h"

#include <fmt/format.h>

#include <map>
#include <numeric>

#include "config/units.h"
#include "lab/report/charts.h"
#include "lab/text/markup.h"

namespace nandbed::lab {
namespace {

using Json = nlohmann::ordered_json;

// Past this many, only the table and the bars show every run.
constexpr std::size_t kMostDetailedRuns = 16;

constexpr std::string_view kStyle = R"(
body{font:15px/1.45 system-ui,sans-serif;color:#1d2330;background:#fff;max-width:1400px;margin:24px auto;padding:0 20px}
h1{font-size:24px;margin:0 0 12px}h2{font-size:18px;margin:26px 0 8px}
.charts{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(460px,100%),1fr));gap:16px 32px}
figure{margin:0}figcaption{font-weight:600;margin-bottom:4px}figure p,.note{font-size:13px;color:#566;margin:4px 0}
svg{width:100%}text{font-size:12px;fill:#455}.grid{stroke:#e3e6ea}polyline{fill:none;stroke-width:2}
.table{overflow-x:auto}table{border-collapse:collapse;font-variant-numeric:tabular-nums;font-size:14px}
th,td{padding:4px 7px;border-bottom:1px solid #e3e6ea;text-align:right;white-space:nowrap}tr:first-child th{white-space:normal;vertical-align:bottom}th:first-child{text-align:left;white-space:normal;min-width:19em}
small{color:#566;font-size:11px;white-space:normal}
i{display:inline-block;width:11px;height:11px;margin:0 5px 0 8px}i:first-child{margin-left:0}
)";

std::string Size(double bytes) {
  return FormatSize(static_cast<std::uint64_t>(std::clamp(bytes, 0.0, 0x1p63)));
}
std::string Time(double ns) {
  return FormatDuration(Duration(static_cast<Duration::rep>(std::clamp(ns, 0.0, 0x1p62))));
}
std::string Whole(double value) { return fmt::format("{:.0f}", value); }
std::string Fine(double value) { return fmt::format("{:.2f}", value); }
std::string Years(double value) {
  return value < 1000 ? fmt::format("{:.3g}", value) : Whole(value);
}
std::string Rate(double bytes) { return Size(bytes) + "/s"; }

struct Column {
  std::string_view title;
  std::array<const char*, 2> pointers;  // the first that a run has
  std::string (*format)(double);
  const char* basis = nullptr;
};

const auto kColumns = std::to_array<Column>({
    {"Disk", {"/disk_bytes"}, Size},
    {"Written", {"/host/written_bytes", "/run/written_bytes"}, Size},
    {"Amplification", {"/run/write_amplification", "/write_amplification"}, Fine},
    {"Mean erases", {"/erase_count/mean"}, Whole},
    {"Most", {"/erase_count/max"}, Whole},
    {"Bits corrected", {"/ecc/corrected_bits"}, Whole},
    {"Uncorrectable", {"/ecc/uncorrectable"}, Whole},
    {"Speed", {"/run/written_bytes_per_second"}, Rate},
    {"First worn block", {"/life/first_worn_block/bytes"}, Size, "/life/first_worn_block/basis"},
    {"Life", {"/life/end/bytes"}, Size, "/life/end/basis"},
    {"Years", {"/life/years"}, Years, "/life/end/basis"},
    {"Written a day", {"/life/bytes_per_day"}, Size},
    {"The program wrote", {"/writes/program_bytes"}, Size},
    {"The filesystem wrote", {"/writes/disk_bytes"}, Size},
    {"The FTL wrote", {"/writes/flash_bytes"}, Size},
});

// Runs that differ only in their seeds.
using Group = std::vector<const Results*>;

std::vector<Group> GroupSeeds(const std::vector<Results>& runs) {
  std::vector<Group> groups;
  std::map<std::string, std::size_t> numbers;
  for (const Results& run : runs) {
    const std::size_t number = run.group.empty()
                                   ? groups.size()
                                   : numbers.try_emplace(run.group, groups.size()).first->second;
    if (number == groups.size()) groups.emplace_back();
    groups[number].push_back(&run);
  }
  return groups;
}

std::string NameOf(const Group& group) {
  return group.size() == 1 ? group.front()->name
                           : fmt::format("{} ({} seeds)", group.front()->group, group.size());
}

std::optional<double> ValueOf(const Results& run, const Column& column) {
  const std::optional<double> first = run.Number(column.pointers[0]);
  // The table of an earlier release has no rate, but it follows from the years.
  if (const double years = run.Number("/life/years").value_or(0);
      !first && column.title == "Written a day" && years > 0)
    return run.Number("/life/end/bytes").value_or(0) / years / 365;
  return first || column.pointers[1] == nullptr ? first : run.Number(column.pointers[1]);
}

struct Summary {
  double mean = 0;
  std::string text;
  std::string range;  // empty if all are alike
};

// Nothing unless each run has the figure, since a mean of some would mislead.
std::optional<Summary> Summarize(const Group& group, const Column& column) {
  std::vector<double> values;
  bool measured = true;
  for (const Results* run : group) {
    const std::optional<double> value = ValueOf(*run, column);
    if (!value) return std::nullopt;
    values.push_back(*value);
    measured &= column.basis == nullptr || run->At(column.basis) == "measured";
  }
  const double mean =
      std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
  const std::string least = column.format(std::ranges::min(values));
  const std::string most = column.format(std::ranges::max(values));
  return Summary{mean, column.format(mean) + (measured ? "" : "*"),
                 least == most ? "" : least + " to " + most};
}

bool IsTooShort(const Group& group, const Column& column) {
  return column.basis != nullptr && std::ranges::any_of(group, [&](const Results* run) {
           return run->At(column.basis) == "too-short";
         });
}

std::string CellOf(const Group& group, const Column& column) {
  const std::optional<Summary> summary = Summarize(group, column);
  if (!summary) return IsTooShort(group, column) ? "too short" : "";
  return summary->text +
         (summary->range.empty() ? "" : "<br><small>" + summary->range + "</small>");
}

std::string Warnings(const std::vector<Group>& groups) {
  std::string html;
  for (const Group& group : groups) {
    const auto warned = std::ranges::find_if(
        group, [](const Results* run) { return !run->At("/warnings").empty(); });
    if (warned == group.end()) continue;
    for (const Json& warning : (*warned)->At("/warnings")) {
      if (warning.is_string())
        html += fmt::format(R"(<p class="note">{}: {}.</p>)", Escape((*warned)->name),
                            Escape(warning.get<std::string>()));
    }
  }
  return html;
}

std::string Swatch(std::size_t run) {
  return fmt::format(R"(<i style="background:{}"></i>)", ColourOf(run));
}

std::string Table(const std::vector<Group>& groups) {
  std::vector<Column> shown;
  std::ranges::copy_if(kColumns, std::back_inserter(shown), [&](const Column& column) {
    return std::ranges::any_of(groups,
                               [&](const Group& group) { return !CellOf(group, column).empty(); });
  });
  std::string html = R"(<div class="table"><table><tr><th>Run</th>)";
  for (const Column& column : shown) html += fmt::format("<th>{}</th>", column.title);
  bool starred = false;
  for (std::size_t i = 0; i < groups.size(); ++i) {
    html += "</tr>\n<tr><th>" + Swatch(i) + Escape(NameOf(groups[i])) + "</th>";
    for (const Column& column : shown) {
      const std::string cell = CellOf(groups[i], column);
      starred |= cell.find('*') != std::string::npos;
      html += "<td>" + cell + "</td>";
    }
  }
  html += "</tr></table></div>\n";
  if (starred)
    html +=
        R"(<p class="note">* Extrapolated, or of unknown basis. The other figures are measured, on the emulated chip.</p>)";
  if (std::ranges::any_of(groups, [](const Group& group) { return group.size() > 1; }))
    html +=
        R"(<p class="note">Figures are the mean and the range over the seeds. Maps, curves and latencies show the first seed.</p>)";
  return html + Warnings(groups);
}

std::string Comparison(const std::vector<Group>& groups, std::string_view title,
                       std::string_view column_title) {
  const Column& column = *std::ranges::find(kColumns, column_title, &Column::title);
  const Column& rate =
      *std::ranges::find(kColumns, std::string_view("Written a day"), &Column::title);
  std::vector<Bar> bars;
  for (std::size_t i = 0; i < groups.size(); ++i) {
    const std::optional<Summary> summary = Summarize(groups[i], column);
    if (!summary) continue;
    std::string text = summary->text + (summary->range.empty() ? "" : " (" + summary->range + ")");
    if (column_title == "Years")
      text += " at " + Summarize(groups[i], rate).value_or(Summary()).text + " a day";
    bars.push_back({NameOf(groups[i]), summary->mean, text, i});
  }
  return bars.size() > 1 ? BarChart(title, bars) : "";
}

// `value(at, gained)` makes a point's height from the sample's figures and their growth.
template <typename Value>
std::string OverLife(const std::vector<Results>& runs, std::string_view title, Value value) {
  constexpr std::size_t kPoints = 60;
  std::vector<Line> lines;
  bool extrapolated = false;
  for (std::size_t run = 0; run < std::min(runs.size(), kMostDetailedRuns); ++run) {
    const std::size_t samples =
        runs[run].At("/series").is_array() ? runs[run].At("/series").size() : 0;
    const std::size_t stride = samples / kPoints + 1;
    Line& line = lines.emplace_back(Line{run});
    for (std::size_t i = samples % stride + stride - 1; i < samples; i += stride) {
      if (i < stride) continue;
      const auto at = [&](const char* key, std::size_t back = 0) {
        return runs[run].Number(fmt::format("/series/{}/{}", i - back, key)).value_or(0);
      };
      const auto gained = [&](const char* key) { return at(key) - at(key, stride); };
      if (gained("written_bytes") <= 0) continue;
      extrapolated |= at("estimated_bytes") != at("written_bytes");
      line.points.emplace_back(at("estimated_bytes"),
                               std::clamp<double>(value(at, gained), 0, 1e30));
    }
  }
  return LineChart(title, extrapolated ? "written (extrapolated)" : "written", lines);
}

std::string LifeCharts(const std::vector<Results>& runs) {
  const auto amplification = [](auto at, auto gained) {
    const double page_bytes =
        at("write_amplification") * at("written_bytes") / std::max(at("page_programs"), 1.0);
    return gained("page_programs") * page_bytes / gained("written_bytes");
  };
  return OverLife(runs, "Write amplification over life", amplification) +
         OverLife(runs, "Bits corrected in 1000 page reads",
                  [](auto, auto gained) {
                    return 1000 * gained("corrected_bits") / std::max(gained("page_reads"), 1.0);
                  }) +
         OverLife(runs, "Mean erase count", [](auto at, auto) { return at("erase_mean"); }) +
         OverLife(runs, "Blocks gone bad", [](auto at, auto) { return at("grown_bad_blocks"); });
}

std::string Latency(const std::vector<Results>& runs, std::string_view title,
                    std::string_view key) {
  std::vector<Bar> bars;
  for (const auto& [label, name] :
       {std::pair("median", "p50"), {"99%", "p99"}, {"99.9%", "p999"}, {"longest", "max"}}) {
    for (std::size_t i = 0; i < std::min(runs.size(), kMostDetailedRuns); ++i) {
      const auto time = runs[i].Number(fmt::format("/run/{}/{}", key, name));
      if (time > 0) bars.push_back({label, *time, Time(*time), i});
    }
  }
  return BarChart(title, bars);
}

std::string WearCharts(const Results& run, std::size_t number) {
  Wear wear;
  for (const Json& count : run.At("/erase_counts"))
    wear.counts.push_back(count.is_number() ? std::clamp(count.get<double>(), 0.0, 0x1p32) : 0);
  if (wear.counts.empty()) return {};
  wear.health.resize(wear.counts.size());
  for (const auto& [list, health] : {std::pair("/bad_blocks/factory", Wear::Health::kFactoryBad),
                                     {"/bad_blocks/grown", Wear::Health::kWornOut}}) {
    for (const Json& block : run.At(list)) {
      if (block.is_number_unsigned() && block < wear.health.size())
        wear.health[block.get<std::size_t>()] = health;
    }
  }
  return WearMap(wear) + WearHistogram(wear, number);
}

std::string Section(const std::string& heading, const std::string& charts) {
  return charts.empty()
             ? ""
             : fmt::format("<h2>{}</h2>\n<div class=\"charts\">\n{}</div>\n", heading, charts);
}

}  // namespace

std::string RenderReport(const std::vector<Results>& all) {
  const std::vector<Group> groups = GroupSeeds(all);
  std::vector<Results> runs;
  runs.reserve(groups.size());
  for (const Group& group : groups) runs.push_back(*group.front());
  std::string body = Table(groups);
  body += Section("Side by side", Comparison(groups, "Write amplification", "Amplification") +
                                      Comparison(groups, "Bytes written in a life", "Life") +
                                      Comparison(groups, "Years of life", "Years"));
  body += Section("Over life", LifeCharts(runs));
  for (std::size_t i = 0; i < std::min(runs.size(), kMostDetailedRuns); ++i) {
    const Json& chip = runs[i].At("/chip");
    body += Section(
        Swatch(i) +
            Escape(runs[i].name + (chip.is_string() ? " (" + chip.get<std::string>() + ")" : "")),
        WearCharts(runs[i], i));
  }
  body += Section("Latency", Latency(runs, "Writes, in emulated time", "write_latency_ns") +
                                 Latency(runs, "Reads, in emulated time", "read_latency_ns"));
  if (runs.size() > kMostDetailedRuns)
    body += fmt::format(R"(<p class="note">Maps, curves and latencies show the first {} runs.</p>)",
                        kMostDetailedRuns);
  return fmt::format(R"(<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>nandbed report</title><style>{}</style></head>
<body><h1>nandbed report</h1>
{}</body></html>
)",
                     kStyle, body);
}

}  // namespace nandbed::lab
