#include "lab/traces/tool_output.h"

#include "config/geometry.h"

namespace nandbed::lab {
namespace {

constexpr auto kTracepoints =
    std::to_array<std::pair<std::string_view, char>>({{"block_bio_queue:", 'Q'},
                                                      {"block_rq_insert:", 'I'},
                                                      {"block_rq_issue:", 'D'},
                                                      {"block_rq_complete:", 'C'}});

// "8,0" may have been split at its comma.
std::string DeviceIn(std::span<const std::string_view> words) {
  std::string device;
  for (const std::string_view word : words) device.append(device.empty() ? "" : ",").append(word);
  return device;
}

bool IsFtraceTime(std::string_view word) {
  return word.ends_with(':') && LooksNumeric(word.substr(0, word.size() - 1));
}

}  // namespace

bool IsFioHeader(const Fields& words) {
  return words.size() == 4 && Lower(words[0]) == "fio" && Lower(words[3]) == "iolog";
}

// From the end of the line, since version 3 puts a time first, and a name may hold blanks.
TraceRequest ParseFio(const Fields& words, bool timed) {
  using Action = TraceRequest::Action;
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
  const std::optional<double> seconds = timed ? SecondsIn(words.front(), 1e-6) : std::nullopt;
  if (verb == Verb::kOther || verb == Verb::kSync)
    return {.flush_before = verb == Verb::kSync, .seconds = seconds};
  if (!ranged) throw InputError("expected: file action offset length");
  return {verb == Verb::kRead    ? Action::kRead
          : verb == Verb::kWrite ? Action::kWrite
                                 : Action::kTrim,
          {Whole(words[words.size() - 2], "offset"), Whole(words.back(), "length")},
          false,
          false,
          seconds};
}

std::optional<BlockEvent> BlkparseEvent(const Fields& words) {
  const auto letter = std::ranges::find_if_not(words, LooksNumeric);
  const auto before = letter - words.begin();
  if (before < 5 || before > 7 || words.end() - letter < 2 || letter->size() > 2)
    return std::nullopt;
  // With seven, a decimal comma has split the time too.
  return BlockEvent{letter->size() == 1 ? letter->front() : '?',
                    before < 7 ? letter[-2] : "",
                    DeviceIn(std::span(words).first(before == 5 ? 1 : 2)),
                    {letter + 1, words.end()}};
}

std::optional<BlockEvent> FtraceEvent(const Fields& words) {
  const auto time = std::ranges::find_if(words, IsFtraceTime);
  if (time == words.end()) return std::nullopt;
  BlockEvent event{'?', time->substr(0, time->size() - 1)};
  // perf may put a count before the event's name, and the `blk` tracer has no name.
  const auto name = std::find_if_not(time + 1, words.end(), LooksNumeric);
  if (name == words.end()) return std::nullopt;
  if (name->size() == 1 && name != time + 1 && name + 1 != words.end())
    return BlockEvent{
        name->front(), event.time, DeviceIn({time + 1, name}), {name + 1, words.end()}};
  for (const auto& [tracepoint, step] : kTracepoints) {
    if (name->ends_with(tracepoint)) event.step = step;
  }
  const auto flags = std::find_if_not(name + 1, words.end(), LooksNumeric);
  if (event.step != '?' && (flags == words.end() || !IsRwbs(*flags)))
    throw InputError("expected: device flags ... sector + count");
  event.device = DeviceIn({name + 1, flags});
  event.rest = {flags, words.end()};
  return event;
}

TraceRequest ParseBlockEvent(const BlockEvent& event) {
  TraceRequest request = ParseRwbs(event.rest.front());
  // Without a point, it is a count of some other clock.
  if (event.time.find_first_of(".,") != std::string_view::npos)
    request.seconds = SecondsIn(event.time, 1);
  request.device = event.device;
  const auto plus = std::ranges::find(event.rest, "+");
  if (plus == event.rest.end() || request.action == TraceRequest::Action::kNone) {
    request.action = TraceRequest::Action::kNone;
    return request;
  }
  if (plus + 1 == event.rest.end()) throw InputError("expected: sector + count");
  request.range.length = Whole(plus[1], "count", kSectorBytes);
  if (request.range.length != 0) request.range.offset = Whole(plus[-1], "sector", kSectorBytes);
  return request;
}

bool StartsBlkparseSummary(const Fields& words) {
  if (words.empty()) return false;
  const std::string_view first = words.front();
  // That of a process starts with its name and "(77)", or "(77, ...)".
  const auto is_process = [](std::string_view word) {
    return word.size() > 1 && word[0] == '(' && LooksNumeric(word.substr(1, 1));
  };
  return first.starts_with("CPU") || first == "Total" || first == "Input" ||
         first == "Throughput" ||
         (words.back().ends_with(')') && std::ranges::any_of(words, is_process));
}

// From the end of the line, since a program's name may hold blanks.
std::optional<TraceRequest> ParseBiosnoop(const Fields& words) {
  const auto flags = std::find_if_not(words.rbegin(), words.rend(), LooksNumeric);
  if (flags - words.rbegin() < 3 || words.rend() - flags < 4 || !IsRwbs(*flags) ||
      !LooksNumeric(words.front()) || LooksNumeric(flags[1]))
    return std::nullopt;
  TraceRequest request = ParseRwbs(*flags);
  request.range.length = Whole(flags[-2], "size");
  if (request.range.length != 0) request.range.offset = Whole(flags[-1], "sector", kSectorBytes);
  request.seconds = SecondsIn(words.front(), 1);
  request.device = flags[1];
  return request;
}

std::optional<TraceRequest> ParseFiu(const Fields& words) {
  const auto end = words.end();
  if (words.size() < 9 || (end[-4] != "R" && end[-4] != "W") || !LooksNumeric(end[-5]) ||
      !LooksNumeric(end[-6]) || !LooksNumeric(words[1]) || LooksNumeric(words[2]))
    return std::nullopt;
  TraceRequest request = ParseRwbs(end[-4]);
  request.range = {Whole(end[-6], "sector", kSectorBytes), Whole(end[-5], "count", kSectorBytes)};
  request.seconds = SecondsIn(words.front(), 1e-9);
  request.device = DeviceIn({end - 3, end - 1});
  return request;
}

}  // namespace nandbed::lab
