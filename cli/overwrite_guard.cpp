#include "cli/overwrite_guard.h"

#include <fmt/format.h>
#include <unistd.h>

#include <iostream>

#include "device/device.h"
#include "os/process.h"

namespace nandbed::cli {
namespace {

// A job in the background would be stopped for reading.
bool HasUser() {
  return isatty(STDIN_FILENO) != 0 && isatty(STDOUT_FILENO) != 0 &&
         tcgetpgrp(STDIN_FILENO) == getpgrp();
}

// Empty if blkid knows of nothing there, and no unreadable page could be hiding something.
std::string DescribeDisk(Device& device) {
  constexpr std::uint64_t kSignatureBytes = std::uint64_t{4} << 20;
  const File start = File::InMemory("the disk's start");
  start.Resize(device.disk_bytes());
  ByteBuffer unit(device.unit_bytes());
  bool unreadable = false;
  for (std::uint64_t at = 0; at + unit.size() <= std::min(start.size(), kSignatureBytes);
       at += unit.size()) {
    const IoStatus status = device.Read(at, unit);
    if (status == IoStatus::kOk) start.WriteAt(at, unit);
    unreadable |= status == IoStatus::kUnreadable;
  }
  const auto probe = [&](const char* tag) {
    const Finished blkid = Run({"blkid", "-p", "-o", "value", "-s", tag,
                                fmt::format("/proc/{}/fd/{}", getpid(), start.descriptor())});
    return blkid.succeeded ? blkid.output : "";
  };
  if (const std::string type = probe("TYPE"); !type.empty()) return "a filesystem (" + type + ")";
  if (const std::string table = probe("PTTYPE"); !table.empty())
    return "a partition table (" + table + ")";
  return unreadable ? "data that cannot be examined" : "";
}

bool HoldsData(Array& array) {
  const Image& image = array.image();
  for (BlockId block; block.value < image.geometry().blocks; ++block) {
    const BlockState& state = image.state(block);
    if (state.health == BlockHealth::kGood && state.pages_reached != 0) return true;
  }
  return false;
}

std::string DescribeContents(const std::string& image, OverwriteGuard::Scope scope) {
  File file = OpenImageFile(image, Access::kInspect);
  try {
    Device device(std::move(file), Access::kReadOnly);
    if (device.disk_bytes() != 0) return DescribeDisk(device);
    return scope == OverwriteGuard::Scope::kChip && device.WithArray(HoldsData) ? "data" : "";
  } catch (const InputError&) {
    return IsImage(image) ? "data that cannot be examined" : "";
  }
}

}  // namespace

void OverwriteGuard::Ask(const std::string& image, Scope scope) const {
  if (force_ || !HasUser()) return;
  const std::string contents = DescribeContents(image, scope);
  if (contents.empty()) return;
  fmt::print("{} holds {}, which this will destroy.\nProceed anyway? (y/N) ", Printable(image),
             Printable(contents));
  std::fflush(stdout);
  std::string answer;
  std::getline(std::cin, answer);
  answer = Lower(Trim(answer));
  if (answer != "y" && answer != "yes") throw InputError(image + ": left as it is");
}

}  // namespace nandbed::cli
