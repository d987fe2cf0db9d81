#pragma once

#include <deque>
#include <optional>

#include "config/choice.h"
#include "ftl/ftl.h"
#include "lab/text/csv.h"
#include "lab/traces/line_reader.h"

namespace nandbed::lab {

enum class TraceFormat { kFio, kBlkparse, kMsr, kSpc, kDiskSim };
inline constexpr Choices<TraceFormat, 6> kTraceFormats{{{{"fio", TraceFormat::kFio},
                                                         {"blkparse", TraceFormat::kBlkparse},
                                                         {"msr", TraceFormat::kMsr},
                                                         {"spc", TraceFormat::kSpc},
                                                         {"disksim", TraceFormat::kDiskSim},
                                                         {"mqsim", TraceFormat::kDiskSim}}}};

struct TraceRequest {
  enum class Action { kNone, kRead, kWrite, kTrim };

  Action action = Action::kNone;
  Range range;
  bool flush_before = false;
  bool flush_after = false;
};

// A block trace, request by request, in constant memory. Times are not kept, and all of its
// devices are laid over one disk. Failures throw InputError as "file:line: cause".
class TraceReader {
 public:
  // Without a `format`, the first lines decide it.
  TraceReader(const File& file, std::optional<TraceFormat> format);

  [[nodiscard]] TraceFormat format() const { return format_; }
  [[nodiscard]] std::optional<TraceRequest> Next();

  // Blames the line of the last request.
  [[noreturn]] void Refuse(std::string_view cause) const;

 private:
  void SkipHeading(std::optional<TraceFormat> format);
  void ChooseBlkparseEvent();
  // Nothing for a line that is no request.
  [[nodiscard]] std::optional<TraceRequest> Parse(std::string_view line);

  std::string name_;
  LineReader lines_;
  std::deque<std::string> ahead_;
  std::uint64_t number_ = 0;
  TraceFormat format_ = TraceFormat::kFio;
  // Each request shows as several events, of which only this one counts.
  std::string_view event_ = "Q";
  bool in_summary_ = false;
  Fields fields_;
};

}  // namespace nandbed::lab
