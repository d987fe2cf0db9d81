#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace nandbed::lab {

using Fields = std::vector<std::string_view>;

// A line's fields, without their quotes and blanks, and without empty ones at the end. The
// separator is a semicolon or a tab if the line has one outside quotes, and otherwise a comma.
void SplitCells(std::string_view line, Fields& fields);

// A header and a line for each of `rows`, which are flat objects with the same keys. Text that a
// spreadsheet would take for a formula gets an apostrophe first.
std::string ToCsv(const nlohmann::ordered_json& rows);

}  // namespace nandbed::lab
