// Block traces.

#include "lab/traces/trace.h"
#include "tests/fuzz/input.h"

void nandbed::fuzz::Target(FuzzedDataProvider& input) {
  const File file = File::InMemory("trace");
  file.WriteAt(0, input.ConsumeRemainingBytes<std::uint8_t>());
  lab::TraceReader reader(file, {});
  while (reader.Next()) continue;
}
