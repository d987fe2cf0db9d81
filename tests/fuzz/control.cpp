// Control messages, and the disk that they leave.

#include "config/text.h"
#include "device/control/commands.h"
#include "tests/fuzz/input.h"

void nandbed::fuzz::Target(FuzzedDataProvider& input) {
  Device device(UsedImage(input), Access::kReadWrite);
  ByteBuffer data(8192);
  const std::string text = input.ConsumeRemainingBytesAsString();
  for (std::string_view lines = text; !lines.empty();) {
    Answer(device, TakeUntil(lines, '\n'), false);
    (void)device.Read(0, data);
    (void)device.Write(512, data);
  }
}
