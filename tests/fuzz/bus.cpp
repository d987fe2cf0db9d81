// Bus scripts, parsed and run.

#include "device/tools/bus_runner.h"
#include "tests/fuzz/input.h"

void nandbed::fuzz::Target(FuzzedDataProvider& input) {
  const File file = UsedImage(input);
  Image image(file, true);
  Array array(image);
  const auto script =
      ParseBusScript(input.ConsumeRemainingBytesAsString(), "script", image.profile().family);
  RunBusScript(array, script, false, {[](const auto&) {}, [](auto, const auto&) {}});
}
