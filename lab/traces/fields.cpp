#include "lab/traces/fields.h"

#include <fmt/format.h>

#include <charconv>
#include <cmath>

namespace nandbed::lab {
namespace {

constexpr std::uint64_t kMaxBytes = std::uint64_t{1} << 62;

// A spreadsheet's error value, such as #REF!, starts no comment.
bool IsComment(std::string_view line) {
  const std::string_view cell = line.substr(0, line.find_first_of(" \t,;"));
  return cell.starts_with('#') && cell != "#N/A" && !cell.ends_with('!') && !cell.ends_with('?');
}

}  // namespace

void SplitWords(std::string_view line, Fields& words) {
  Fields cells;
  SplitCells(line, cells);
  words.clear();
  for (std::string_view cell : cells) {
    while (!(cell = Trim(cell)).empty()) {
      words.push_back(cell.substr(0, cell.find_first_of(" \t")));
      cell.remove_prefix(words.back().size());
    }
  }
}

bool LooksNumeric(std::string_view field) {
  return !field.empty() && field.find_first_not_of("0123456789.,+-eE") == std::string_view::npos &&
         field.find_first_of("0123456789") != std::string_view::npos;
}

std::uint64_t Whole(std::string_view field, std::string_view what, std::uint64_t unit, int base) {
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(field.data(), field.data() + field.size(), value, base);
  const std::string_view rest = field.substr(static_cast<std::size_t>(end - field.data()));
  // Three zeros could be a thousands group.
  const bool padded = rest == ".0" || rest == ".00" || rest == ",0" || rest == ",00";
  if (error == std::errc() && (rest.empty() || padded) && value <= kMaxBytes / unit)
    return value * unit;
  throw InputError(fmt::format(
      "the {} '{}' is not a whole number{}", what, Excerpt(field),
      LooksNumeric(field) ? " in plain digits; if a spreadsheet wrote it, format the column as text"
                          : " in range"));
}

std::optional<double> SecondsIn(std::string_view field, double unit) {
  constexpr std::size_t kLeastExactDigits = 12;
  std::string text = Lower(field);
  std::ranges::replace(text, ',', '.');
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value) ||
      text.find("e+") < kLeastExactDigits)
    return std::nullopt;
  return value * unit;
}

bool IsRwbs(std::string_view word) {
  return !word.empty() && word.size() <= 8 &&
         word.find_first_not_of("RWDFNSAMEBUZ") == std::string_view::npos;
}

TraceRequest ParseRwbs(std::string_view flags) {
  TraceRequest request{.flush_before = flags.starts_with('F')};
  if (request.flush_before) flags.remove_prefix(1);
  if (flags.starts_with('R')) request.action = TraceRequest::Action::kRead;
  if (flags.starts_with('W')) request.action = TraceRequest::Action::kWrite;
  if (flags.starts_with('D')) request.action = TraceRequest::Action::kTrim;
  request.flush_after =
      request.action != TraceRequest::Action::kNone && flags.find('F') != std::string_view::npos;
  return request;
}

bool IsHeading(std::string line) {
  std::ranges::replace_if(
      line, [](char c) { return c == ',' || c == ';' || c == '\t'; }, ' ');
  Fields words;
  SplitWords(line, words);
  const auto numbers = static_cast<std::size_t>(std::ranges::count_if(
      words, [](auto word) { return LooksNumeric(word) || word.starts_with("0x"); }));
  return numbers < 4 && 2 * numbers < words.size();
}

bool IsBlank(std::string_view line) {
  return line.find_first_not_of(" \t,;\"\x1A") == std::string_view::npos || IsComment(Trim(line));
}

}  // namespace nandbed::lab
