#pragma once

#include "lab/traces/fields.h"

// The lines that tracing tools print, as words. Parsers throw InputError.
namespace nandbed::lab {

bool IsFioHeader(const Fields& words);
TraceRequest ParseFio(const Fields& words, bool timed);

// A request shows as several events. This is one of them.
struct BlockEvent {
  char step = 0;  // as blkparse has it: Q queued, I inserted, D issued, C completed, or another
  std::string_view time;
  std::string device;
  std::span<const std::string_view> rest;  // from the RWBS letters on
};

// Nothing if the line is no block event.
std::optional<BlockEvent> BlkparseEvent(const Fields& words);
// Of ftrace, trace-cmd or perf script.
std::optional<BlockEvent> FtraceEvent(const Fields& words);
TraceRequest ParseBlockEvent(const BlockEvent& event);

// Whether the line is one that blkparse prints before its events or in a summary.
bool StartsBlkparseSummary(const Fields& words);

// Nothing if the line has another shape.
std::optional<TraceRequest> ParseBiosnoop(const Fields& words);
std::optional<TraceRequest> ParseFiu(const Fields& words);

}  // namespace nandbed::lab
