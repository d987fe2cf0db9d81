#include "lab/traces/trace.h"

#include <fmt/format.h>

#include <charconv>

#include "config/geometry.h"

namespace nandbed::lab {
namespace {

using Action = TraceRequest::Action;

constexpr std::size_t kLinesAhead = 2000;
constexpr std::uint64_t kMostTitleLines = 20;
constexpr std::uint64_t kMaxBytes = std::uint64_t{1} << 62;

// Formats that are written with blanks come back from a spreadsheet with them or with separators.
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

// With any decimal mark or exponent, since a time's value is not used.
bool LooksNumeric(std::string_view field) {
  return !field.empty() && field.find_first_not_of("0123456789.,+-eE") == std::string_view::npos &&
         field.find_first_of("0123456789") != std::string_view::npos;
}

std::uint64_t Whole(std::string_view field, std::string_view what, std::uint64_t unit = 1,
                    int base = 10) {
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

void RequireFields(const Fields& fields, std::size_t least, std::size_t most,
                   std::string_view shape) {
  if (fields.size() < least || fields.size() > most)
    throw InputError(fmt::format("expected {}", shape));
}

void RequireTime(std::string_view field) {
  if (!LooksNumeric(field))
    throw InputError(fmt::format("the time '{}' is not a number", Excerpt(field)));
}

Action ReadOrWrite(std::string_view field) {
  constexpr Choices<Action, 4> kActions{{{{"read", Action::kRead},
                                          {"write", Action::kWrite},
                                          {"r", Action::kRead},
                                          {"w", Action::kWrite}}}};
  return kActions.Parse(field);
}

TraceRequest ParseMsr(const Fields& fields) {
  RequireFields(fields, 6, 8, "Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime");
  if (fields.size() == 8) throw InputError("one field too many: is there a comma in a number?");
  return {ReadOrWrite(fields[3]), {Whole(fields[4], "offset"), Whole(fields[5], "size")}};
}

TraceRequest ParseSpc(const Fields& fields) {
  RequireFields(fields, 5, 1000, "ASU,LBA,size,opcode,time");
  Whole(fields[0], "ASU");
  RequireTime(fields[4]);
  return {ReadOrWrite(fields[3]),
          {Whole(fields[1], "LBA", kSectorBytes), Whole(fields[2], "size")}};
}

TraceRequest ParseDiskSim(const Fields& words) {
  RequireFields(words, 5, 5, "time device block count flags");
  RequireTime(words[0]);
  Whole(words[1], "device");
  const bool read =
      Whole(words[4].substr(words[4].starts_with("0x") ? 2 : 0), "flags", 1, 16) % 2 != 0;
  return {read ? Action::kRead : Action::kWrite,
          {Whole(words[2], "block", kSectorBytes), Whole(words[3], "count", kSectorBytes)}};
}

bool IsFioHeader(const Fields& words) {
  return words.size() == 4 && Lower(words[0]) == "fio" && Lower(words[3]) == "iolog";
}

// From the end of the line, since version 3 puts a time first, and a name may hold blanks.
TraceRequest ParseFio(const Fields& words) {
  enum class Verb { kRead, kWrite, kTrim, kSync, kOther };
  constexpr Choices<Verb, 10> kVerbs{{{{"read", Verb::kRead},
                                       {"write", Verb::kWrite},
                                       {"trim", Verb::kTrim},
                                       {"sync", Verb::kSync},
                                       {"datasync", Verb::kSync},
                                       {"sync_file_range", Verb::kSync},
                                       {"wait", Verb::kOther},
                                       {"add", Verb::kOther},
                                       {"open", Verb::kOther},
                                       {"close", Verb::kOther}}}};
  if (IsFioHeader(words)) return {};
  const bool ranged =
      words.size() >= 4 && (LooksNumeric(words.back()) || LooksNumeric(words[words.size() - 2]));
  if (words.size() < 2 || (!ranged && LooksNumeric(words.back())))
    throw InputError("expected: file action offset length");
  const Verb verb = kVerbs.Parse(words[words.size() - (ranged ? 3 : 1)]);
  if (verb == Verb::kOther) return {};
  if (verb == Verb::kSync) return {.flush_before = true};
  if (!ranged) throw InputError("expected: file action offset length");
  return {verb == Verb::kRead    ? Action::kRead
          : verb == Verb::kWrite ? Action::kWrite
                                 : Action::kTrim,
          {Whole(words[words.size() - 2], "offset"), Whole(words.back(), "length")}};
}

// The words from the event's letter on, or none if this is no event. "8,0" may have been split.
std::span<const std::string_view> BlkparseEvent(const Fields& words) {
  const auto letter = std::ranges::find_if_not(words, LooksNumeric);
  const auto before = letter - words.begin();
  if (before < 5 || before > 7 || words.end() - letter < 2 || letter->size() > 2) return {};
  return {letter, words.end()};
}

TraceRequest ParseBlkparse(std::span<const std::string_view> event) {
  std::string_view flags = event[1];
  TraceRequest request{.flush_before = flags.starts_with('F')};
  if (request.flush_before) flags.remove_prefix(1);
  request.flush_after = flags.find('F') != std::string_view::npos;
  if (event.size() < 4 || event[3] != "+") return request;
  if (event.size() < 5) throw InputError("expected: sector + count");
  if (flags.starts_with('R')) request.action = Action::kRead;
  if (flags.starts_with('W')) request.action = Action::kWrite;
  if (flags.starts_with('D')) request.action = Action::kTrim;
  request.range = {Whole(event[2], "sector", kSectorBytes), Whole(event[4], "count", kSectorBytes)};
  return request;
}

std::optional<TraceFormat> Recognize(std::string_view line) {
  Fields cells;
  Fields words;
  SplitCells(line, cells);
  SplitWords(line, words);
  if (IsFioHeader(words)) return TraceFormat::kFio;
  if (cells.size() >= 5) {
    const std::string type = Lower(cells[3]);
    const bool numeric = LooksNumeric(cells[1]) && LooksNumeric(cells[2]);
    if (cells.size() >= 6 && (type == "read" || type == "write") && !(numeric && cells.size() < 7))
      return TraceFormat::kMsr;
    if (numeric && (type == "r" || type == "w" || type == "read" || type == "write"))
      return TraceFormat::kSpc;
  }
  if (!BlkparseEvent(words).empty()) return TraceFormat::kBlkparse;
  if (words.size() == 5 && std::all_of(words.begin(), words.end() - 1, LooksNumeric))
    return TraceFormat::kDiskSim;
  return std::nullopt;
}

// A title or a header has few numbers, where even a damaged request is mostly numbers.
bool IsHeading(std::string line) {
  std::ranges::replace_if(
      line, [](char c) { return c == ',' || c == ';' || c == '\t'; }, ' ');
  Fields words;
  SplitWords(line, words);
  const auto numbers = static_cast<std::size_t>(std::ranges::count_if(words, LooksNumeric));
  return numbers < 4 && 2 * numbers < words.size();
}

// Columns are taken by their place, so a header must not say that they have moved.
void RequireUsualColumns(std::string_view header, TraceFormat format) {
  Fields cells;
  SplitCells(header, cells);
  const std::size_t size_column = format == TraceFormat::kMsr ? 5 : 2;
  const std::size_t offset_column = size_column - 1;
  for (std::size_t i = 0; (format == TraceFormat::kMsr || format == TraceFormat::kSpc) &&
                          cells.size() >= 5 && i < cells.size();
       ++i) {
    const std::string name = Lower(cells[i]);
    if ((name == "size" && i != size_column) ||
        ((name == "offset" || name == "lba") && i != offset_column)) {
      throw InputError(
          fmt::format("the column '{}' is not where this format has it", Excerpt(cells[i])));
    }
  }
}

// A spreadsheet's error value, such as #REF!, starts no comment.
bool IsComment(std::string_view line) {
  const std::string_view cell = line.substr(0, line.find_first_of(" \t,;"));
  return cell.starts_with('#') && cell != "#N/A" && !cell.ends_with('!') && !cell.ends_with('?');
}

bool IsBlank(std::string_view line) {
  return line.find_first_not_of(" \t,;\"\x1A") == std::string_view::npos || IsComment(Trim(line));
}

}  // namespace

TraceReader::TraceReader(const File& file, std::optional<TraceFormat> format)
    : name_(file.name()), lines_(file) {
  while (ahead_.size() < kLinesAhead) {
    const auto line = lines_.Next();
    if (!line) break;
    ahead_.emplace_back(*line);
  }
  SkipHeading(format);
  if (format_ == TraceFormat::kBlkparse) ChooseBlkparseEvent();
}

void TraceReader::SkipHeading(std::optional<TraceFormat> format) {
  std::string header;
  for (std::uint64_t titles = 0; !ahead_.empty() && titles <= kMostTitleLines;
       ahead_.pop_front(), ++number_) {
    const std::string& line = ahead_.front();
    if (IsBlank(line)) continue;
    const std::optional<TraceFormat> seen = Recognize(line);
    // A fio log without its header is mostly words too.
    if (!seen && IsHeading(line) && format != TraceFormat::kFio) {
      header = line;
      ++titles;
      continue;
    }
    if (!seen && !format) break;
    format_ = format ? *format : *seen;
    try {
      return RequireUsualColumns(header, format_);
    } catch (const InputError& error) {
      Refuse(error.what());
    }
  }
  ++number_;
  Refuse(ahead_.empty() ? "the trace has no requests"
                        : "not a fio, blkparse, MSR, SPC or DiskSim trace; --format names the one "
                          "that it should be");
}

// Queued if the trace has those events, else issued, else completed.
void TraceReader::ChooseBlkparseEvent() {
  for (const std::string_view event : {"Q", "D", "C"}) {
    event_ = event;
    for (const std::string& line : ahead_) {
      SplitWords(line, fields_);
      if (const auto words = BlkparseEvent(fields_); !words.empty() && words[0] == event) return;
    }
  }
  event_ = "Q";
}

std::optional<TraceRequest> TraceReader::Next() {
  for (std::string kept;;) {
    std::optional<std::string_view> line;
    if (ahead_.empty()) {
      line = lines_.Next();
    } else {
      line = kept = std::move(ahead_.front());
      ahead_.pop_front();
    }
    if (!line) return std::nullopt;
    ++number_;
    if (IsBlank(*line)) continue;
    try {
      if (auto request = Parse(*line)) return request;
    } catch (const InputError& error) {
      Refuse(error.what());
    }
  }
}

std::optional<TraceRequest> TraceReader::Parse(std::string_view line) {
  if (format_ == TraceFormat::kMsr || format_ == TraceFormat::kSpc) {
    SplitCells(line, fields_);
    return format_ == TraceFormat::kMsr ? ParseMsr(fields_) : ParseSpc(fields_);
  }
  SplitWords(line, fields_);
  if (format_ != TraceFormat::kBlkparse)
    return format_ == TraceFormat::kFio ? ParseFio(fields_) : ParseDiskSim(fields_);
  if (const auto event = BlkparseEvent(fields_); !event.empty()) {
    in_summary_ = false;
    if (event[0] == event_) return ParseBlkparse(event);
    return std::nullopt;
  }
  const std::string_view first = fields_.empty() ? "" : fields_.front();
  in_summary_ |=
      first.starts_with("CPU") || first == "Total" || first == "Input" || first == "Throughput";
  if (!in_summary_)
    throw InputError("expected: device cpu sequence time pid event flags sector + count");
  return std::nullopt;
}

void TraceReader::Refuse(std::string_view cause) const {
  throw InputError(fmt::format("{}:{}: {}", name_, number_, cause));
}

}  // namespace nandbed::lab
