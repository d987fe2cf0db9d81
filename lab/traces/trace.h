#pragma once

#include <map>
#include <set>

#include "lab/traces/blktrace.h"
#include "lab/traces/layout.h"
#include "lab/traces/line_reader.h"

namespace nandbed::lab {

// A block trace, request by request, in constant memory. Failures throw InputError as
// "file:line: cause".
class TraceReader {
 public:
  TraceReader(const File& file, TraceOptions options);

  [[nodiscard]] TraceFormat format() const { return layout_.format; }
  // The format and its units, in words.
  [[nodiscard]] std::string Describe() const;
  [[nodiscard]] std::optional<TraceRequest> Next();

  // These are about what has been read so far. There is no time unless every request has its own,
  // and they are roughly in order.
  [[nodiscard]] std::optional<double> seconds() const;
  [[nodiscard]] std::string_view ProblemWithTimes() const;
  [[nodiscard]] std::vector<std::string> Warnings() const;

  // Blames the line of the last request.
  [[noreturn]] void Refuse(std::string_view cause) const;

 private:
  [[nodiscard]] std::optional<TraceRequest> NextInText();
  // Nothing for a line that is no request.
  [[nodiscard]] std::optional<TraceRequest> Parse(std::string_view line);
  [[nodiscard]] std::optional<TraceRequest> ParseEvent(std::string_view line);
  void NoteTime(const TraceRequest& request);

  TraceOptions options_;
  ByteSource source_;
  LineReader lines_;
  std::optional<BlktraceReader> binary_;
  std::deque<std::string> ahead_;
  std::uint64_t number_ = 0;
  TraceLayout layout_;
  Fields fields_;
  bool in_summary_ = false;
  bool fio_has_times_ = false;
  bool lost_events_ = false;
  bool any_request_ = false;
  std::set<std::string> devices_;                   // the first few
  std::optional<std::pair<double, double>> times_;  // the earliest and the latest
  double longest_step_back_ = 0;
  double longest_pause_ = 0;
  std::uint64_t timed_requests_ = 0;
  std::uint64_t commented_requests_ = 0;
  std::map<std::string, bool> steps_seen_;  // by device: whether the one that counts is among them
  bool untimed_ = false;
};

}  // namespace nandbed::lab
