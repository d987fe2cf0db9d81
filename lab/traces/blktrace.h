#pragma once

#include <deque>
#include <map>

#include "lab/traces/byte_source.h"
#include "lab/traces/request.h"

namespace nandbed::lab {

// blktrace's binary records, of either byte order. Failures throw InputError.
class BlktraceReader {
 public:
  static bool Recognizes(ByteSource& source);

  // If `source` is NAME.blktrace.N, the files of the other processors are merged in by their times.
  explicit BlktraceReader(ByteSource& source);

  [[nodiscard]] std::size_t files() const { return inputs_.size(); }
  [[nodiscard]] char step() const { return step_; }
  [[nodiscard]] std::optional<TraceRequest> Next();

 private:
  struct Event {
    std::uint64_t time = 0;
    char step = 0;
    TraceRequest request;
  };

  void ReadOn(ByteSource& input);
  [[nodiscard]] std::optional<Event> NextEvent();

  std::deque<ByteSource> others_;
  std::vector<ByteSource*> inputs_;
  std::multimap<std::uint64_t, std::pair<Event, ByteSource*>> heads_;
  std::deque<Event> ahead_;
  char step_ = 'Q';
};

}  // namespace nandbed::lab
