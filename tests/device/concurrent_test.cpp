// One device under several threads, as the exports and the control socket use it.

#include <gmock/gmock.h>

#include <thread>

#include "device/control/commands.h"
#include "device/tools/create.h"
#include "tests/support/seeds.h"
#include "tests/support/test_chip.h"

namespace nandbed::testing {
namespace {

constexpr std::uint64_t kShareBytes = 300'001;  // so that neighbours share a page

// Each read must give this thread's own last writes, whatever the others do.
void UseShare(Device& device, std::uint64_t start, Random random) {
  ByteBuffer model(kShareBytes);
  for (int step = 0; step < 400; ++step) {
    const std::uint64_t at = random.Below(kShareBytes);
    const MutableBytes part = MutableBytes(model).subspan(
        at, std::min(random.Below(std::uint64_t{20'000}), kShareBytes - at));
    const bool trim = random.Below(5) == 0;
    std::ranges::fill(part, trim ? 0 : 1 + random.Below(255));
    ASSERT_EQ(trim ? device.Trim({start + at, part.size()}) : device.Write(start + at, part),
              IoStatus::kOk);
    if (step % 20 != 0) continue;
    ByteBuffer read(kShareBytes);
    ASSERT_EQ(device.Flush(), IoStatus::kOk);
    ASSERT_EQ(device.Read(start, read), IoStatus::kOk);
    ASSERT_TRUE(read == model) << "at step " << step;
  }
}

void Watch(Device& device, const std::stop_token& stop) {
  ByteBuffer raw(5000);
  while (!stop.stop_requested()) {
    for (const char* request :
         {R"({"command": "info", "blocks": true})", R"({"command": "age", "time": "1s"})",
          R"({"command": "inject", "faults": ["bitflips=1"], "clear": true})"}) {
      ASSERT_THAT(Answer(device, request, false), ::testing::StartsWith(R"({"ok":true)"));
    }
    device.ReadRaw(100'000, raw);
    ASSERT_NE(device.ExtentAt({0, kShareBytes}).length, 0U);
  }
}

TEST(Concurrent, RequestsAndControlMessagesLeaveEachOtherWhole) {
  ForEachSeed(4, [](std::uint64_t seed) {
    File file = File::InMemory("shared.img");
    Manufacture(file, {.spec = {Eon(32), seed, ParseFtl("page")}});
    Device device(std::move(file), Access::kReadWrite, {.write_cache_bytes = seed % 2 * 65536});
    const std::jthread watcher([&](const std::stop_token& stop) { Watch(device, stop); });
    std::vector<std::jthread> users;
    users.reserve(4);
    for (std::uint64_t user = 0; user < 4; ++user)
      users.emplace_back(UseShare, std::ref(device), user * kShareBytes, Random(seed).Fork(user));
    users.clear();
    EXPECT_THAT(device.Check(), ::testing::IsEmpty());
  });
}

}  // namespace
}  // namespace nandbed::testing
