#pragma once

#include <functional>
#include <string>
#include <vector>

#include "config/bus_script.h"
#include "core/cells/array.h"

namespace nandbed {

struct ScriptOutput {
  std::function<void(const std::string& line)> print;
  // A violation or a failed `expect`, and the script's line.
  std::function<void(std::uint32_t line, const std::string& text)> complain;
  Observer* observer = nullptr;
};

// Runs a script on a freshly powered and ready chip, and lets what it began finish. Returns false
// if it stopped early: at an `expect` that failed or, if `strict`, at a violation.
bool RunBusScript(Array& array, const std::vector<Statement>& script, bool strict,
                  const ScriptOutput& output);

}  // namespace nandbed
