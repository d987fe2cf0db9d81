#pragma once

#include <deque>

#include "lab/traces/columns.h"

namespace nandbed::lab {

struct TraceOptions {
  // With neither of these, the first lines decide.
  std::optional<TraceFormat> format;
  std::optional<Columns> columns;
  std::string device;  // whose requests to take, if not all
};

// How to read a text trace.
struct TraceLayout {
  void Split(std::string_view line, Fields& fields) const;
  [[nodiscard]] std::string DescribeUnits() const;

  TraceFormat format = TraceFormat::kTable;
  std::optional<Columns> columns;  // if it is a table
  bool by_blanks = false;          // then they too separate its columns
  char step = 'Q';                 // of the block events that count
  bool guessed_time_unit = false;
  bool grouped_times = false;  // they may have a mark between the thousands
  std::string header;
  std::vector<std::string> warnings;
};

// Takes the title and the header off the first lines, counting them. Throws InputError, with
// `number` at the line before the one to blame.
TraceLayout ChooseLayout(std::deque<std::string>& lines, std::uint64_t& number,
                         const TraceOptions& options);

}  // namespace nandbed::lab
