#pragma once

#include <filesystem>

#include "lab/traces/trace.h"
#include "lab/wear/meter.h"

namespace nandbed::lab {

struct ReplayOptions {
  std::optional<TraceFormat> format;
  bool wrap = false;  // fold offsets onto the disk, where they would be refused
  bool loop = false;  // until the run is over
  RunOptions run;
};

class Replay {
 public:
  // `trace` may be "-". If it can be read twice, or must be, this checks all of it against a disk
  // of that size. Throws InputError with the line.
  Replay(const std::filesystem::path& trace, std::uint64_t disk_bytes, ReplayOptions options);

  Json Run(Device& device);

 private:
  // Calls `serve(request)` until that returns false, and returns the trace's format.
  template <typename Server>
  TraceFormat Pass(Server serve);
  void Serve(Meter& meter, const TraceRequest& request);

  File file_;
  std::uint64_t disk_bytes_;
  ReplayOptions options_;
  bool rereadable_ = false;
  ByteBuffer data_;
  ByteBuffer read_;
};

}  // namespace nandbed::lab
