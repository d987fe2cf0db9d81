// The example FTL's time as a plug-in, over its time when it is linked in and calls the library.

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <vector>

#include "nandbed/ftl.h"

namespace {

constexpr std::uint32_t kPageBytes = 2048;
constexpr std::uint32_t kSectors = 200 * 64;
constexpr int kRounds = 15;

using Request = std::function<nandbed_status(std::uint32_t sector)>;

double SecondsFor(const Request& request, std::uint32_t count, std::uint32_t stride) {
  const auto start = std::chrono::steady_clock::now();
  for (std::uint32_t i = 0; i < count; ++i) {
    if (request(i * stride % kSectors) != NANDBED_OK) std::abort();
  }
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

// The best of several rounds, taken in turn.
void Compare(const char* name, const Request& direct, const Request& plugged, std::uint32_t count,
             std::uint32_t stride) {
  double least_direct = 1e9;
  double least_plugged = 1e9;
  for (int round = 0; round < kRounds; ++round) {
    least_direct = std::min(least_direct, SecondsFor(direct, count, stride));
    least_plugged = std::min(least_plugged, SecondsFor(plugged, count, stride));
  }
  std::printf("plug-in, %s: %.2f times the time\n", name, least_plugged / least_direct);
}

}  // namespace

int main() {
  nandbed_options options{.blocks = 256};
  nandbed_device* chip = nandbed_create(nullptr, &options, nullptr);
  options.ftl = nandbed_ftl_load(NANDBED_BLOCK_COPY, nullptr, nullptr);
  nandbed_device* disk = nandbed_create(nullptr, &options, nullptr);
  const nandbed_ftl& ftl = nandbed_ftl_plugin;
  nandbed_ftl_disk shape{};
  if (ftl.format(chip) != NANDBED_OK || ftl.mount(chip, &shape) != NANDBED_OK) return 1;

  std::vector<std::uint8_t> page(kPageBytes, 0x5A);
  const Request write = [&](auto sector) { return ftl.write(chip, sector, 1, page.data()); };
  const Request read = [&](auto sector) { return ftl.read(chip, sector, 1, page.data()); };
  const Request disk_write = [&](std::uint64_t sector) {
    return nandbed_disk_write(disk, sector * kPageBytes, page.data(), kPageBytes);
  };
  const Request disk_read = [&](std::uint64_t sector) {
    return nandbed_disk_read(disk, sector * kPageBytes, page.data(), kPageBytes);
  };
  Compare("sequential page writes", write, disk_write, kSectors, 1);
  Compare("scattered page writes", write, disk_write, 300, 1009);
  Compare("scattered page reads", read, disk_read, kSectors, 1009);
  nandbed_close(disk);
  nandbed_close(chip);
}
