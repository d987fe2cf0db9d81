#include "nandbed/ftl.h"
#include "tests/library/each_chip.h"

namespace nandbed {
namespace {

Flash WithPlugin(const char* options) {
  nandbed_error error;
  const char* name = nandbed_ftl_load(NANDBED_PROBE, options, &error);
  EXPECT_STREQ(name, "probe") << error.message;
  return Small("EN27LN2G08", name);
}

Buffer DiskBytes(Flash& flash, std::uint64_t offset, std::size_t count) {
  Buffer bytes(count);
  EXPECT_EQ(nandbed_disk_read(flash.get(), offset, bytes.data(), count), NANDBED_OK)
      << nandbed_message(flash.get());
  return bytes;
}

TEST(Plugin, EachDiskHasItsOwnGlobals) {
  Flash one = WithPlugin(nullptr);
  Flash other = WithPlugin("");
  ASSERT_EQ(nandbed_disk_write(one.get(), 5, "abc", 3), NANDBED_OK);
  EXPECT_EQ(DiskBytes(other, 5, 3), Buffer(3));
  EXPECT_THAT(DiskBytes(one, 4, 5), ElementsAre(0, 'a', 'b', 'c', 0));
}

// The probe refuses to mount twice with the same globals.
TEST(Plugin, ACutEndsALoopThatWaitsForSuccessAndItsGlobalsStartAfresh) {
  Flash flash = WithPlugin("stubborn");
  for (std::uint64_t cut = 1; cut < 80; cut += 13) {
    ASSERT_EQ(nandbed_disk_write(flash.get(), 0, "x", 1), NANDBED_OK)
        << nandbed_message(flash.get());
    ASSERT_EQ(nandbed_inject(flash.get(), "tear=torn"), NANDBED_OK);
    nandbed_cut_after(flash.get(), cut % 64);
    EXPECT_EQ(nandbed_disk_flush(flash.get()), NANDBED_POWER_OFF);
    ASSERT_EQ(nandbed_power_on(flash.get()), NANDBED_OK);
    EXPECT_EQ(DiskBytes(flash, 0, 1), Buffer(1));
  }
}

TEST(Plugin, AnyRangeWorksWithTrimOrWithoutAndWithEitherBlank) {
  for (const char* options : {"mended", "", "ones"}) {
    const char* file = options == std::string("mended") ? NANDBED_BLOCK_COPY : NANDBED_PROBE;
    Flash flash = Small("EN27LN2G08", nandbed_ftl_load(file, options, nullptr));
    Buffer model(300'000);
    std::uint32_t state = 1;
    const auto below = [&](std::uint32_t limit) {
      return (state = state * 1664525 + 1013904223) / 256 % limit;
    };
    for (std::uint8_t step = 0; step < 60; ++step) {
      const std::uint32_t offset = below(280'000);
      const bool trim = step % 3 == 0;
      const Buffer data = trim ? Buffer(below(20'000)) : Pattern(below(20'000), step);
      std::ranges::copy(data, model.begin() + offset);
      ASSERT_EQ(trim ? nandbed_disk_trim(flash.get(), offset, data.size())
                     : nandbed_disk_write(flash.get(), offset, data.data(), data.size()),
                NANDBED_OK);
    }
    EXPECT_EQ(DiskBytes(flash, 0, model.size()), model) << options;
  }
}

TEST(Plugin, ATrimThatIsOnlyAHintIsAnError) {
  Flash flash = WithPlugin("hints");
  ASSERT_EQ(nandbed_disk_write(flash.get(), 0, "x", 1), NANDBED_OK);
  EXPECT_EQ(nandbed_disk_trim(flash.get(), 0, 4096), NANDBED_FAILED);
  EXPECT_THAT(nandbed_message(flash.get()),
              HasSubstr("sector 0 holds nothing, but does not read as"));
}

TEST(Plugin, ItCannotChangeTheChipFromOutside) {
  Flash flash = WithPlugin("cheats");
  EXPECT_EQ(nandbed_disk_write(flash.get(), 0, "x", 1), NANDBED_FAILED);
  EXPECT_THAT(nandbed_message(flash.get()), HasSubstr("not for an FTL plug-in"));
}

}  // namespace
}  // namespace nandbed
