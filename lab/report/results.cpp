#include "lab/report/results.h"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "config/json.h"
#include "config/text.h"
#include "device/control/client.h"
#include "lab/report/table_reader.h"
#include "lab/sweep/sweep.h"

namespace nandbed::lab {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMaxResultsBytes = std::size_t{64} << 20;
constexpr double kLargestNumber = 1e30;

// Adds a setting to the runs' names, if they differ in it.
void NameBy(std::string_view key, std::vector<Results>& runs) {
  const std::string pointer = fmt::format("/settings/{}", key);
  std::set<Json> values;
  for (const Results& run : runs) values.insert(run.At(pointer));
  for (Results& run : runs) {
    const Json& value = run.At(pointer);
    if (value.is_null() || (values.size() == 1 && (runs.size() > 1 || !value.is_string())))
      continue;
    if (!run.name.empty()) run.name += ", ";
    const std::string_view shape = key == "seed" ? "seed {:.0f}" : "{:g}% spare";
    run.name += value.is_string()
                    ? value.get<std::string>()
                    : fmt::format(fmt::runtime(shape), run.Number(pointer).value_or(0));
  }
}

void NameBySettings(std::vector<Results>& runs, const fs::path& path,
                    std::vector<std::string>& notes) {
  for (const char* key : {"chip", "ftl", "policy", "spare_percent", "workload"}) NameBy(key, runs);
  std::set<std::pair<std::string, Json>> seen;
  std::set<Json> rates;
  bool only_seeds_differ = true;  // or else a setting is missing from the table
  for (const Results& run : runs) {
    only_seeds_differ &= seen.emplace(run.name, run.At("/settings/seed")).second;
    rates.insert(run.At("/life/bytes_per_day"));
  }
  if (!only_seeds_differ)
    notes.push_back(
        path.string() +
        ": some runs differ in a setting that it does not show, such as an edited profile");
  for (Results& run : runs) {
    if (only_seeds_differ && rates.size() == 1)
      run.group = run.name.empty() ? "all runs" : run.name;
  }
  NameBy("seed", runs);
}

std::vector<Results> FromRows(const Json& rows, const fs::path& path,
                              std::vector<std::string>& notes) {
  std::vector<Results> runs;
  for (const Json& row : rows) {
    Json& json = runs.emplace_back().json;
    json["settings"] = row;
    json["life"]["bytes_per_day"] = row.value("bytes_per_day", Json());
    if (const Json text = row.value("warnings", Json());
        text.is_string() && !text.get<std::string>().empty())
      json["warnings"] = {text};
    for (const auto& [column, pointer] : kSweepColumns) {
      if (row.contains(column) && !row[column].is_null())
        json[Json::json_pointer(pointer)] = row[column];
    }
  }
  NameBySettings(runs, path, notes);
  return runs;
}

std::vector<Results> FromLifetimes(const Json& all) {
  std::vector<Results> runs;
  for (const Json& one : all) {
    Results& run = runs.emplace_back(Results{"", one});
    if (const Json& type = run.At("/run/filesystem"); type.is_string()) run.name = type;
  }
  return runs;
}

std::vector<Results> FromFolder(const fs::path& folder, std::vector<std::string>& notes) {
  std::vector<Results> runs;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    if (entry.path().extension() == ".json" && entry.is_regular_file())
      runs.push_back({"", ReadResults(entry.path(), notes).front().json});
  }
  if (runs.empty()) throw InputError(folder.string() + ": holds no results");
  std::ranges::sort(runs, {}, [](const Results& run) { return run.At("/settings").dump(); });
  NameBySettings(runs, folder, notes);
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

std::vector<Results> ReadResults(const fs::path& path, std::vector<std::string>& notes) {
  if (std::error_code ignored; fs::is_directory(path, ignored)) return FromFolder(path, notes);
  const std::string name = path.filename();
  if (IsImage(path))
    return {{name, Control(path, Access::kInspect, {{"command", "info"}, {"blocks", true}})}};
  const std::string text = ReadTextFile(path, kMaxResultsBytes);
  const bool json = Trim(text).starts_with('{') || Trim(text).starts_with('[');
  Json value;
  try {
    std::vector<std::string> own;
    value = json ? ParseJson(text) : ReadTable(text, own);
    for (const std::string& note : own) notes.push_back(path.string() + ": " + note);
  } catch (const InputError& error) {
    throw InputError(path.string() + ": " + error.what());
  }
  if (value.contains("erase_count")) return {{name, std::move(value)}};
  if (value.is_array() && !value.empty() && std::ranges::all_of(value, &Json::is_object)) {
    if (value.front().contains("writes")) return FromLifetimes(value);
    if (value.front().contains("chip")) return FromRows(value, path, notes);
    if (value.front().contains("page_programs")) return {{name, {{"series", std::move(value)}}}};
  }
  throw InputError(
      path.string() +
      ": neither an image nor results of endure, replay, lifetime, sweep or info --json");
}

}  // namespace nandbed::lab
