#pragma once

#include <filesystem>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

namespace nandbed::lab {

// What one image or run has to show: `info --json` or `endure --json`, or any part of that.
// NOLINTNEXTLINE(bugprone-exception-escape): a null JSON value is made without throwing.
struct Results {
  // Nothing if the value at this JSON pointer is absent or no finite number.
  [[nodiscard]] std::optional<double> Number(const std::string& pointer) const;
  // Null if absent.
  [[nodiscard]] const nlohmann::ordered_json& At(const std::string& pointer) const;

  std::string name;
  nlohmann::ordered_json json;
  std::string group;  // shared by the runs of a sweep that differ only in their seeds
};

// Reads an image, JSON results, a time series or a sweep as CSV, or a sweep's folder of runs.
// It adds a note for anything that it leaves out. Throws InputError.
std::vector<Results> ReadResults(const std::filesystem::path& path,
                                 std::vector<std::string>& notes);

}  // namespace nandbed::lab
