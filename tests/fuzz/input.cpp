#include "tests/fuzz/input.h"

#include "tests/support/test_chip.h"

namespace nandbed::fuzz {
namespace {

ByteBuffer MakeUsed(const std::string& chip, FtlKind ftl) {
  CreateOptions options = OptionsForPart(chip, 16, std::nullopt, ftl);
  if (ftl == ParseFtl("page"))
    options.spec.profile = testing::WithShortBlocks(options.spec.profile);
  options.bad_blocks = 1;
  File file = File::InMemory("used.img");
  Manufacture(file, options);
  Device device(std::move(file), Access::kReadWrite);
  for (std::uint8_t pass = 0; pass < 3; ++pass)
    (void)device.Write(0, ByteBuffer(device.disk_bytes() >> pass, pass));
  (void)device.Trim({0, 4096});
  (void)device.Flush();
  return testing::ContentsOf(device.file());
}

}  // namespace

File UsedImage(FuzzedDataProvider& input) {
  static const std::array images{
      MakeUsed("EN27LN2G08", ParseFtl("page")), MakeUsed("S8F4G08U0M", ParseFtl("page")),
      MakeUsed("KFM1216Q2A", ParseFtl("page")), MakeUsed("K9Q1G08V0A", ParseFtl("page")),
      MakeUsed("K9Q1G08V0A", ParseFtl("ssfdc"))};
  File file = File::InMemory("fuzz.img");
  file.WriteAt(0, images.at(input.ConsumeIntegral<std::uint8_t>() % images.size()));
  return file;
}

void Damage(MutableBytes bytes, FuzzedDataProvider& input) {
  while (input.remaining_bytes() > 0) {
    const auto at = input.ConsumeIntegralInRange<std::size_t>(0, bytes.size() - 1);
    const auto count = input.ConsumeIntegralInRange<std::size_t>(1, 16);
    input.ConsumeData(&bytes[at], std::min(count, bytes.size() - at));
  }
}

void UseDisk(File image) {
  Device device(std::move(image), Access::kReadWrite);
  ByteBuffer data(device.disk_bytes());
  (void)device.Read(0, data);
  (void)device.Check();
  (void)device.Write(0, data);
  (void)device.Close();
}

}  // namespace nandbed::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  FuzzedDataProvider input(data, size);
  try {
    nandbed::fuzz::Target(input);
  } catch (const nandbed::Error&) {  // a refusal is a good outcome
  }
  return 0;
}
