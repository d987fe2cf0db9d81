#pragma once

#include "lab/text/csv.h"
#include "lab/traces/request.h"

// What the parsers of text traces share. They throw InputError, and their caller adds the line.
namespace nandbed::lab {

// Formats that are written with blanks come back from a spreadsheet with them or with separators.
void SplitWords(std::string_view line, Fields& words);

// With any decimal mark or exponent.
bool LooksNumeric(std::string_view field);

// A whole number, times `unit`.
std::uint64_t Whole(std::string_view field, std::string_view what, std::uint64_t unit = 1,
                    int base = 10);

// Nothing for a time that is unreadable, or that a spreadsheet has rounded.
std::optional<double> SecondsIn(std::string_view field, double unit);

// Linux's letters for a request, such as WS or FWFS.
bool IsRwbs(std::string_view word);
TraceRequest ParseRwbs(std::string_view flags);

// A title or a header has few numbers, where even a damaged request is mostly numbers.
bool IsHeading(std::string line);
// Or a comment.
bool IsBlank(std::string_view line);

}  // namespace nandbed::lab
