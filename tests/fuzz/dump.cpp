// Dumps: damaged, of any length, and under the wrong options.

#include <fcntl.h>

#include "device/dumps/dump.h"
#include "os/scratch_folder.h"
#include "tests/fuzz/input.h"

void nandbed::fuzz::Target(FuzzedDataProvider& input) {
  const ScratchFolder folder;
  const std::filesystem::path image = folder.path() / "a.img";
  const std::filesystem::path dump = folder.path() / "a.bin";
  const File used = UsedImage(input);
  File::Open(image, O_WRONLY | O_CREAT).WriteAt(0, Mapping(used, used.size(), false).bytes());
  const auto pick = [&] {
    return DumpOptions{input.PickValueInArray(kDumpLayouts.entries).second,
                       input.PickValueInArray(kBadBlockRules.entries).second};
  };
  Dump(image, dump, pick(), false);
  const DumpOptions options = pick();
  if (input.ConsumeBool())
    std::filesystem::resize_file(dump, input.ConsumeIntegralInRange(1U, 1U << 20));
  Damage(Mapping(File::Open(dump, O_RDWR), std::filesystem::file_size(dump), true).bytes(), input);
  Load(image, dump, options);
  UseDisk(File::Open(image, O_RDWR));
}
