#pragma once

#include <fmt/format.h>

#include <nlohmann/json_fwd.hpp>
#include <string_view>

// `info --json`, for people to read.
namespace nandbed::cli {

template <typename... Values>
void Row(std::string_view label, fmt::format_string<Values...> format, Values&&... values) {
  fmt::print("{:<21}{}\n", label, fmt::format(format, std::forward<Values>(values)...));
}

void PrintInfo(const nlohmann::ordered_json& info);

// For a terminal. `info` must have the blocks' erase counts.
void PrintWearMap(const nlohmann::ordered_json& info);

}  // namespace nandbed::cli
