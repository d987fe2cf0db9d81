#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace nandbed::lab {

// The rows of a sweep's table or of a run's time series, also as a spreadsheet has saved them. It
// adds a note for each row that it leaves out. Throws InputError, with the line and the column.
nlohmann::ordered_json ReadTable(std::string_view text, std::vector<std::string>& notes);

}  // namespace nandbed::lab
