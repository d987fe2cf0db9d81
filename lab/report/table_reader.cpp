#include "lab/report/table_reader.h"

#include <fmt/format.h>

#include <charconv>
#include <optional>

#include "config/error.h"
#include "config/text.h"
#include "lab/text/csv.h"

namespace nandbed::lab {
namespace {

using TableJson = nlohmann::ordered_json;

constexpr std::size_t kMostColumns = 200;
constexpr std::string_view kWholeColumns =
    " seed disk_bytes written_bytes estimated_bytes time_ns page_programs page_reads block_erases "
    "erase_min erase_max grown_bad_blocks corrected_bits"
    " uncorrectable first_worn_bytes life_bytes write_p50_ns write_p99_ns bytes_per_day ";
constexpr std::string_view kRealColumns =
    " spare_percent write_amplification erase_mean years written_bytes_per_second energy_joules ";

bool IsAmong(std::string_view names, const std::string& name) {
  return !name.empty() && names.find(' ' + name + ' ') != std::string_view::npos;
}

std::string KeyOf(std::string_view heading) {
  std::string key = Lower(heading);
  std::ranges::replace(key, ' ', '_');
  return key;
}

// Without the blanks and apostrophes that group digits in some languages, or a percent sign.
std::string Ungrouped(std::string_view cell) {
  std::string text(cell);
  for (const std::string_view filler :
       {"\xC2\xA0", "\xE2\x80\xAF", "\xE2\x80\x99", "\xA0", " ", "'", "%"}) {
    for (std::size_t at = 0; (at = text.find(filler, at)) != std::string::npos;)
      text.erase(at, filler.size());
  }
  return text;
}

// The decimal mark that a number shows its writer to use, or 0 if it could be either.
char MarkShownBy(std::string_view number) {
  const std::size_t last = number.find_last_of(".,");
  if (last == std::string_view::npos) return 0;
  const char mark = number[last];
  const char other = mark == '.' ? ',' : '.';
  if (number.find(other) != std::string_view::npos) return mark;
  if (number.find(mark) != last) return other;
  return number.size() - last == 4 && last >= 1 && last <= 3 && number[0] != '0' ? char{0} : mark;
}

std::optional<double> NumberWith(std::string text, char mark) {
  const char group = mark == '.' ? ',' : '.';
  if (const std::size_t last = text.rfind(group);
      last != std::string::npos && std::min(text.find(mark), text.size()) != last + 4)
    return std::nullopt;
  std::erase(text, group);
  std::ranges::replace(text, ',', '.');
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(number)
                                                                  : std::nullopt;
}

class TableReader {
 public:
  TableReader(std::string_view text, std::vector<std::string>& notes) : notes_(notes) {
    Fields cells;
    for (std::size_t number = 1; !text.empty(); ++number) {
      SplitCells(TakeUntil(text, '\n'), cells);
      std::vector<std::string> keys;
      for (std::size_t i = 0; i < std::min(cells.size(), kMostColumns); ++i)
        keys.push_back(KeyOf(cells[i]));
      if (std::ranges::count(keys, "written_bytes") != 0) {
        if (!header_.empty() && keys != header_)
          throw InputError(fmt::format("line {}: a second header, with other columns", number));
        header_ = std::move(keys);
      } else if (!header_.empty() && !cells.empty()) {
        lines_.push_back({number, cells});
      }
    }
  }

  TableJson Read() {
    for (const std::string& key : header_) {
      if (!key.empty() && std::ranges::count(header_, key) > 1)
        throw InputError(fmt::format("the column '{}' is there twice", Excerpt(key)));
    }
    std::erase_if(lines_, [&](const Line& line) { return !IsRun(line); });
    FindDecimalMark();
    TableJson rows = TableJson::array();
    for (const Line& line : lines_) rows.push_back(RowOf(line));
    if (is_series()) PutInOrder(rows);
    return rows;
  }

 private:
  struct Line {
    std::size_t number;
    Fields cells;
  };

  [[nodiscard]] bool is_series() const { return std::ranges::count(header_, "page_programs") != 0; }

  [[nodiscard]] std::string_view CellOf(const Line& line, std::string_view key) const {
    const auto index = static_cast<std::size_t>(std::ranges::find(header_, key) - header_.begin());
    return index < std::min(line.cells.size(), header_.size()) ? line.cells[index] : "";
  }

  // A row of totals or a remark has no number of bytes, or none of a run's words.
  bool IsRun(const Line& line) {
    const auto lacks = [&](std::string_view key) {
      return std::ranges::count(header_, key) != 0 && CellOf(line, key).empty();
    };
    const std::string first = Lower(line.cells.front());
    const bool labelled = first.starts_with("total") || first.starts_with("sum") ||
                          first.starts_with("average") || first.starts_with("mean");
    if (!labelled && !lacks("written_bytes") && !lacks("chip") && !lacks("workload") &&
        !lacks("ftl"))
      return true;
    notes_.push_back(fmt::format("line {} is no {}, and is left out", line.number,
                                 is_series() ? "sample" : "run"));
    return false;
  }

  void FindDecimalMark() {
    for (const Line& line : lines_) {
      for (std::size_t i = 0; mark_ == 0 && i < std::min(line.cells.size(), header_.size()); ++i) {
        const std::string number = Ungrouped(line.cells[i]);
        if ((IsAmong(kWholeColumns, header_[i]) || IsAmong(kRealColumns, header_[i])) &&
            number.find_first_not_of("0123456789.,") == std::string::npos)
          mark_ = MarkShownBy(number);
      }
    }
  }

  [[nodiscard]] TableJson RowOf(const Line& line) const {
    if (line.cells.size() > header_.size())
      throw InputError(
          fmt::format("line {}: has {} cells under {} headings; is there a comma in a number?",
                      line.number, line.cells.size(), header_.size()));
    if (is_series() && line.cells.size() < header_.size() && IsAmong(kWholeColumns, header_.back()))
      throw InputError(fmt::format("line {}: has only {} of {} cells", line.number,
                                   line.cells.size(), header_.size()));
    TableJson row = TableJson::object();
    for (std::size_t i = 0; i < line.cells.size(); ++i) {
      try {
        row[header_[i]] = ValueOf(line.cells[i], header_[i]);
      } catch (const InputError& error) {
        throw InputError(fmt::format("line {}, column {}: '{}' {}", line.number, header_[i],
                                     Excerpt(line.cells[i]), error.what()));
      }
    }
    return row;
  }

  [[nodiscard]] TableJson ValueOf(std::string_view cell, const std::string& key) const {
    constexpr std::size_t kLeastExactDigits = 10;
    const bool whole = IsAmong(kWholeColumns, key);
    if (!whole && !IsAmong(kRealColumns, key))
      return cell.empty() ? TableJson()
                          : TableJson(key.ends_with("basis") ? Lower(cell) : std::string(cell));
    if (cell.empty() && is_series()) throw InputError("is empty");
    if (cell.empty()) return nullptr;
    const std::string text = Ungrouped(cell);
    if (whole && is_series() && Lower(text).find("e+") < kLeastExactDigits)
      throw InputError("has been rounded; save the column with all its digits");
    // With nothing else to go by, the mark in a whole number groups its digits.
    const char own = text.find(',') != std::string::npos ? ',' : '.';
    const char mark = mark_ != 0 ? mark_ : whole == (own == ',') ? '.' : ',';
    const std::optional<double> number = NumberWith(text, mark);
    if (!number || !(*number >= 0 && *number < 1e30)) throw InputError("is not a number");
    return *number;
  }

  // A spreadsheet may have sorted it, or added up its columns with no label.
  void PutInOrder(TableJson& rows) {
    const auto bytes = [](const TableJson& row) { return row.at("written_bytes").get<double>(); };
    double sum = 0;
    for (const TableJson& row : rows) sum += bytes(row);
    if (rows.size() > 4 && sum > 0 && sum == 2 * bytes(rows.back())) {
      notes_.push_back(
          fmt::format("line {} is a row of totals, and is left out", lines_.back().number));
      rows.erase(rows.size() - 1);
    }
    std::ranges::stable_sort(rows.get_ref<TableJson::array_t&>(), {}, bytes);
  }

  std::vector<std::string>& notes_;
  std::vector<std::string> header_;
  std::vector<Line> lines_;
  char mark_ = 0;
};

}  // namespace

TableJson ReadTable(std::string_view text, std::vector<std::string>& notes) {
  return TableReader(text, notes).Read();
}

}  // namespace nandbed::lab
