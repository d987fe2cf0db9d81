#include "lab/report/results.h"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <set>

#include "config/json.h"
#include "config/text.h"
#include "device/control/client.h"
#include "lab/sweep/sweep.h"
#include "lab/text/csv.h"

namespace nandbed::lab {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMaxResultsBytes = std::size_t{64} << 20;
constexpr double kLargestNumber = 1e30;

Json CellValue(std::string_view cell) {
  if (cell.empty()) return nullptr;
  std::string text(cell);
  std::ranges::replace(text, ',', '.');  // a spreadsheet's decimal mark
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc() && end == text.data() + text.size() ? Json(number) : Json(cell);
}

// The rows under the first line that has one of our columns.
Json ReadTable(std::string_view text) {
  Json rows = Json::array();
  std::vector<std::string> header;
  Fields cells;
  while (!text.empty()) {
    SplitCells(TakeUntil(text, '\n'), cells);
    if (std::ranges::count(header, "written_bytes") == 0) {
      header.clear();
      for (std::size_t i = 0; i < std::min<std::size_t>(cells.size(), 100); ++i)
        header.push_back(Lower(cells[i]));
    } else if (!cells.empty()) {
      Json& row = rows.emplace_back(Json::object());
      for (std::size_t i = 0; i < std::min(cells.size(), header.size()); ++i)
        row[header[i]] = CellValue(cells[i]);
    }
  }
  return rows;
}

// A sweep's runs are named by the settings in which they differ.
void NameBySettings(std::vector<Results>& runs) {
  for (const char* key : {"chip", "ftl", "policy", "spare_percent", "workload", "seed"}) {
    const std::string pointer = std::string("/settings/") + key;
    std::set<Json> values;
    for (const Results& run : runs) values.insert(run.At(pointer));
    for (Results& run : runs) {
      const Json& value = run.At(pointer);
      if (value.is_null() || (values.size() == 1 && (runs.size() > 1 || !value.is_string())))
        continue;
      if (!run.name.empty()) run.name += ", ";
      const std::string_view shape =
          std::string_view(key) == "seed" ? "seed {:.0f}" : "{:g}% spare";
      run.name += value.is_string()
                      ? value.get<std::string>()
                      : fmt::format(fmt::runtime(shape), run.Number(pointer).value_or(0));
    }
  }
}

std::vector<Results> FromRows(const Json& rows) {
  std::vector<Results> runs;
  for (const Json& row : rows) {
    Json& json = runs.emplace_back().json;
    json["settings"] = row;
    for (const auto& [column, pointer] : kSweepColumns) {
      if (row.contains(column) && !row[column].is_null())
        json[Json::json_pointer(pointer)] = row[column];
    }
  }
  NameBySettings(runs);
  return runs;
}

std::vector<Results> FromFolder(const fs::path& folder) {
  std::vector<Results> runs;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    if (entry.path().extension() == ".json" && entry.is_regular_file())
      runs.push_back({"", ReadResults(entry.path()).front().json});
  }
  if (runs.empty()) throw InputError(folder.string() + ": holds no results");
  std::ranges::sort(runs, {}, [](const Results& run) { return run.At("/settings").dump(); });
  NameBySettings(runs);
  return runs;
}

}  // namespace

const Json& Results::At(const std::string& pointer) const {
  static const Json kNothing;
  const Json::json_pointer place(pointer);
  return json.contains(place) ? json.at(place) : kNothing;
}

std::optional<double> Results::Number(const std::string& pointer) const {
  const Json& value = At(pointer);
  if (!value.is_number() || !(std::abs(value.get<double>()) < kLargestNumber)) return std::nullopt;
  return value.get<double>();
}

std::vector<Results> ReadResults(const fs::path& path) {
  if (std::error_code ignored; fs::is_directory(path, ignored)) return FromFolder(path);
  const std::string name = path.filename();
  if (IsImage(path))
    return {{name, Control(path, Access::kInspect, {{"command", "info"}, {"blocks", true}})}};
  const std::string text = ReadTextFile(path, kMaxResultsBytes);
  const bool json = Trim(text).starts_with('{') || Trim(text).starts_with('[');
  Json value;
  try {
    value = json ? ParseJson(text) : ReadTable(text);
  } catch (const InputError& error) {
    throw InputError(path.string() + ": " + error.what());
  }
  if (value.contains("erase_count")) return {{name, std::move(value)}};
  if (value.is_array() && !value.empty() && std::ranges::all_of(value, &Json::is_object)) {
    if (value.front().contains("chip")) return FromRows(value);
    if (value.front().contains("page_programs")) return {{name, {{"series", std::move(value)}}}};
  }
  throw InputError(path.string() +
                   ": neither an image nor results of endure, replay, sweep or info --json");
}

}  // namespace nandbed::lab
