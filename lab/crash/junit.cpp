#include "lab/crash/junit.h"

#include <fmt/format.h>

#include "lab/text/markup.h"

namespace nandbed::lab {

std::string ToJunit(const CrashResults& results) {
  std::string cases;
  std::size_t failures = 0;
  for (const CrashPoint& point : results.points) {
    cases += fmt::format(
        R"(    <testcase classname="crashtest" name="cut at operation {}" time="{:.3f}">)",
        point.operation, point.seconds);
    if (!point.failure.empty()) {
      ++failures;
      cases +=
          fmt::format("<failure message=\"{}\">{}\ncut: {}\nimage: {}\nreproduce: {}</failure>",
                      Escape(point.failure), Escape(point.output), Escape(point.cut),
                      Escape(point.kept_image.string()), Escape(point.reproduce));
    }
    cases += "</testcase>\n";
  }
  const std::size_t errors = results.interrupted ? 1 : 0;
  if (results.interrupted)
    cases +=
        R"(    <testcase classname="crashtest" name="the remaining cuts"><error message="interrupted"/></testcase>)"
        "\n";
  return fmt::format(R"(<?xml version="1.0" encoding="UTF-8"?>
<testsuites>
  <testsuite name="nandbed crashtest" tests="{}" failures="{}" errors="{}">
{}  </testsuite>
</testsuites>
)",
                     results.points.size() + errors, failures, errors, cases);
}

}  // namespace nandbed::lab
