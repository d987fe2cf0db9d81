#pragma once

#include "lab/traces/layout.h"

// Whether the first lines of a table bear out the way in which it is about to be read. Those that
// return nothing may throw InputError.
namespace nandbed::lab {

using Lines = std::deque<std::string>;

// Those that can be read so.
std::vector<TraceRequest> Sample(const Lines& lines, const TraceLayout& layout,
                                 std::size_t* refused = nullptr);

// `named` if the user has chosen the format.
void WarnOfDiskSimUnits(const Lines& lines, TraceLayout& layout, bool named);

// A name such as "size" gives no unit, so the values must look like bytes.
void RequireBytes(const Lines& lines, const TraceLayout& layout, const Columns& columns);

// A tracer's table may have a row for each step of a request.
void RequireOneStep(const Lines& lines, const TraceLayout& layout, const Columns& columns);

// Times such as "1,000" and "1.000" may be a thousand, unless another shows that it has a fraction.
bool MayGroupThousands(const Lines& lines, const TraceLayout& layout, const Columns& columns);

}  // namespace nandbed::lab
