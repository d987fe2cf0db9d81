#pragma once

#include <optional>
#include <string>

#include "config/choice.h"
#include "ftl/ftl.h"

namespace nandbed::lab {

enum class TraceFormat {
  kFio,
  kBlkparse,
  kBlktrace,
  kFtrace,
  kBiosnoop,
  kMsr,
  kSpc,
  kDiskSim,
  kMqsim,
  kAlibaba,
  kTencent,
  kSystor,
  kFiu,
  kTable
};

inline constexpr Choices<TraceFormat, 15> kTraceFormats{{{{"fio", TraceFormat::kFio},
                                                          {"blkparse", TraceFormat::kBlkparse},
                                                          {"blktrace", TraceFormat::kBlktrace},
                                                          {"ftrace", TraceFormat::kFtrace},
                                                          {"perf", TraceFormat::kFtrace},
                                                          {"biosnoop", TraceFormat::kBiosnoop},
                                                          {"msr", TraceFormat::kMsr},
                                                          {"spc", TraceFormat::kSpc},
                                                          {"disksim", TraceFormat::kDiskSim},
                                                          {"mqsim", TraceFormat::kMqsim},
                                                          {"alibaba", TraceFormat::kAlibaba},
                                                          {"tencent", TraceFormat::kTencent},
                                                          {"systor", TraceFormat::kSystor},
                                                          {"fiu", TraceFormat::kFiu},
                                                          {"table", TraceFormat::kTable}}}};

struct TraceRequest {
  enum class Action { kNone, kRead, kWrite, kTrim };

  Action action = Action::kNone;
  Range range;
  bool flush_before = false;
  bool flush_after = false;
  std::optional<double> seconds;  // from any origin
  std::string device;
};

}  // namespace nandbed::lab
