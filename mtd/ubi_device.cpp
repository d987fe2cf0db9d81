#include "mtd/ubi_device.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <mtd/ubi-user.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <charconv>
#include <fstream>

#include "config/units.h"
#include "device/dumps/disk_image.h"
#include "device/dumps/ubifs.h"
#include "mtd/modules.h"

namespace nandbed::mtd {
namespace {

constexpr const char* kUbiControl = "/dev/ubi_ctrl";

std::uint64_t UbiNumber(const std::string& node, const char* attribute) {
  return ParseNumber<std::uint64_t>(
      ReadAttribute(fmt::format("/sys/class/ubi/{}/{}", node, attribute)));
}

UbiDevice::Volume ProbeVolume(const std::string& node) {
  UbiDevice::Volume volume{ReadAttribute("/sys/class/ubi/" + node + "/name"), node};
  ByteBuffer start(2048);
  const ssize_t count =
      read(File::Open("/dev/" + node, O_RDONLY).descriptor(), start.data(), start.size());
  if (count <= 0) return volume;
  volume.blank = IsErased(start);
  if (HasMagic(start, 0, ubifs::kMagic)) volume.type = "ubifs";
  if (const auto disk = RecogniseDisk(start); disk && volume.type.empty())
    volume.type = disk->packed ? disk->type : "auto";
  return volume;
}

}  // namespace

std::string ReadAttribute(const std::string& path) {
  std::string line;
  std::getline(std::ifstream(path), line);
  return line;
}

UbiDevice UbiDevice::Attach(int mtd, std::uint32_t vid_offset) {
  RequireModule("ubi", kUbiControl);
  ubi_attach_req request{.ubi_num = UBI_DEV_NUM_AUTO,
                         .mtd_num = mtd,
                         .vid_hdr_offset = static_cast<std::int32_t>(vid_offset)};
  if (ioctl(File::Open(kUbiControl, O_RDONLY).descriptor(), UBI_IOCATT, &request) != 0)
    throw Error("UBI refuses the chip (" + ErrnoText() + "); dmesg says why");
  return UbiDevice(request.ubi_num);
}

std::optional<UbiDevice> UbiDevice::Behind(std::string_view source) {
  for (const std::string_view prefix : {"/dev/ubiblock", "/dev/ubi", "ubi"}) {
    if (!source.starts_with(prefix)) continue;
    int number = 0;  // "ubi:data" is on the first
    source.remove_prefix(prefix.size());
    std::from_chars(std::to_address(source.begin()), std::to_address(source.end()), number);
    if (std::filesystem::exists(fmt::format("/sys/class/ubi/ubi{}", number)))
      return UbiDevice(number);
  }
  return std::nullopt;
}

int UbiDevice::mtd() const {
  return static_cast<int>(UbiNumber(fmt::format("ubi{}", number_), "mtd_num"));
}

std::vector<std::string> UbiDevice::Nodes() const {
  constexpr int kMostVolumes = 128;
  std::vector<std::string> nodes;
  for (int id = 0; id < kMostVolumes; ++id) {
    const std::string node = fmt::format("ubi{}_{}", number_, id);
    if (std::filesystem::exists("/sys/class/ubi/" + node)) nodes.push_back(node);
  }
  return nodes;
}

std::vector<UbiDevice::Volume> UbiDevice::Volumes() const {
  std::vector<Volume> volumes;
  std::ranges::transform(Nodes(), std::back_inserter(volumes), ProbeVolume);
  return volumes;
}

void UbiDevice::AddVolume(const std::string& name) const {
  const std::string node = fmt::format("ubi{}", number_);
  if (name.size() > UBI_MAX_VOLUME_NAME) throw InputError("a volume's name has 127 bytes at most");
  ubi_mkvol_req request{.vol_id = UBI_VOL_NUM_AUTO,
                        .alignment = 1,
                        .bytes = static_cast<std::int64_t>(UbiNumber(node, "avail_eraseblocks") *
                                                           UbiNumber(node, "eraseblock_size")),
                        .vol_type = UBI_DYNAMIC_VOLUME,
                        .name_len = static_cast<std::int16_t>(name.size())};
  name.copy(std::data(request.name), name.size());
  if (request.bytes == 0) throw Error("UBI has no room for a volume");
  if (ioctl(File::Open("/dev/" + node, O_RDONLY).descriptor(), UBI_IOCMKVOL, &request) != 0)
    throw Error("cannot make a volume: " + ErrnoText());
}

std::string UbiDevice::AddBlockDevice(const Volume& volume) {
  ubi_blkcreate_req request{};
  if (ioctl(File::Open("/dev/" + volume.node, O_RDONLY).descriptor(), UBI_IOCVOLCRBLK, &request) !=
      0)
    throw Error("cannot make a block device of the volume: " + ErrnoText());
  return "/dev/ubiblock" + volume.node.substr(3);
}

bool UbiDevice::Detach() const {
  // Detaching removes the block devices too.
  std::int32_t number = number_;
  if (ioctl(File::Open(kUbiControl, O_RDONLY).descriptor(), UBI_IOCDET, &number) == 0) return true;
  if (errno != EBUSY) throw Error("cannot detach UBI: " + ErrnoText());
  return false;
}

}  // namespace nandbed::mtd
