#pragma once

#include <filesystem>

#include "lab/traces/trace.h"
#include "lab/wear/meter.h"

namespace nandbed::lab {

struct ReplayOptions {
  TraceOptions trace;
  std::optional<Duration> stands_for;  // in place of the trace's own times
  bool wrap = false;                   // fold offsets onto the disk, where they would be refused
  bool loop = false;                   // until the run is over
  RunOptions run;
};

class Replay {
 public:
  // `trace` may be "-". If it can be read twice, or must be, this checks all of it against a disk
  // of that size. Throws InputError with the line.
  Replay(const std::filesystem::path& trace, std::uint64_t disk_bytes, ReplayOptions options);

  Json Run(Device& device);

 private:
  // Calls `serve(request)` until that returns false, and notes what it has seen.
  template <typename Server>
  void Pass(Server serve);
  void Serve(Meter& meter, const TraceRequest& request);

  File file_;
  std::uint64_t disk_bytes_;
  ReplayOptions options_;
  bool rereadable_ = false;
  // Of the trace, once a pass has reached its end; until then, of its start.
  struct {
    bool whole = false;
    TraceFormat format{};
    std::string description;
    std::vector<std::string> warnings;
    std::optional<double> seconds;
    std::uint64_t written_bytes = 0;
    std::uint64_t hash = 0;
    std::string problem_with_times;
  } seen_;
  ByteBuffer data_;
  ByteBuffer read_;
};

}  // namespace nandbed::lab
