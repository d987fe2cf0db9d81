#include "mtd/filesystem.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sys/mount.h>
#include <unistd.h>

#include "device/dumps/dump.h"
#include "device/dumps/probe.h"
#include "mtd/board.h"
#include "mtd/modules.h"
#include "mtd/server.h"
#include "mtd/ubi_device.h"
#include "os/background.h"
#include "os/mount_table.h"
#include "os/process.h"

namespace nandbed::mtd {
namespace {

using Volume = UbiDevice::Volume;

void MountAs(const std::string& type, const std::string& source,
             const std::filesystem::path& folder, const std::string& options) {
  Words words{"mount", "-t", type, "--source", source, "--target", folder};
  if (!options.empty()) words.push_back("--options=" + options);
  if (const Finished mount = Run(words); !mount.succeeded) throw Error(mount.output);
}

std::string ListVolumes(const std::vector<Volume>& volumes) {
  std::vector<std::string> names;
  names.reserve(volumes.size());
  for (const Volume& volume : volumes)
    names.push_back(fmt::format("{} ({})", volume.name,
                                volume.blank          ? "empty"
                                : volume.type.empty() ? "data"
                                                      : volume.type));
  return names.empty() ? "none" : fmt::format("{}", fmt::join(names, ", "));
}

// The one that is named, or else "rootfs", or else the first with a filesystem.
Volume ChooseVolume(const std::vector<Volume>& volumes, const FlashOptions& options) {
  const auto usable = [&](const Volume& volume) {
    return !volume.type.empty() || (volume.blank && !options.mkfs.empty());
  };
  auto chosen = std::ranges::find(volumes, options.volume.value_or("rootfs"), &Volume::name);
  if (options.volume && chosen == volumes.end()) {
    chosen = std::ranges::find_if(
        volumes, [&](const Volume& one) { return one.node.ends_with("_" + *options.volume); });
    if (chosen == volumes.end())
      throw InputError(
          fmt::format("has no volume '{}'; it has {}", *options.volume, ListVolumes(volumes)));
  }
  if (!options.volume && (chosen == volumes.end() || !usable(*chosen)))
    chosen = std::ranges::find_if(volumes, usable);
  if (chosen == volumes.end() || !usable(*chosen)) {
    throw InputError(
        fmt::format("{} a filesystem; it has {}, and --mkfs ubifs formats an empty one",
                    options.volume ? "that volume lacks" : "no volume has", ListVolumes(volumes)));
  }
  if (!options.mkfs.empty() && !chosen->blank && chosen->type != options.mkfs)
    throw InputError(fmt::format("--mkfs formats only an empty volume, and {} holds {}",
                                 chosen->name, chosen->type));
  return *chosen;
}

std::string MountVolume(const UbiDevice& ubi, const std::filesystem::path& folder,
                        const FlashOptions& options) {
  if (!options.mkfs.empty() && ubi.Volumes().empty())
    ubi.AddVolume(options.volume.value_or("rootfs"));
  const std::vector<Volume> volumes = ubi.Volumes();
  const Volume volume = ChooseVolume(volumes, options);
  if (volume.blank || volume.type == "ubifs") {  // UBIFS formats an empty volume
    RequireModule("ubifs", "/sys/fs/ubifs");
    MountAs("ubifs", volume.node, folder, options.options);
  } else {
    MountAs(volume.type, UbiDevice::AddBlockDevice(volume), folder, "ro," + options.options);
  }
  if (options.volume || volumes.size() == 1) return {};
  return fmt::format("volume {}; --volume chooses among {}", volume.name, ListVolumes(volumes));
}

std::string MountOnDevice(int mtd, const ChipContents& contents,
                          const std::filesystem::path& folder, const FlashOptions& options) {
  if (contents.filesystem == "jffs2" || options.mkfs == "jffs2") {
    MountAs("jffs2", fmt::format("mtd{}", mtd), folder, options.options);
    return {};
  }
  const UbiDevice ubi = UbiDevice::Attach(mtd, contents.vid_offset);
  try {
    return MountVolume(ubi, folder, options);
  } catch (const Error&) {
    (void)ubi.Detach();
    throw;
  }
}

void RequireMountable(const ExportOptions& served, const ChipContents& contents,
                      const FlashOptions& options) {
  if (served.device.write_cache_bytes != 0 || !served.device.record.empty())
    throw InputError("--write-cache and --record are for a disk, and this is a raw chip");
  if (!options.mkfs.empty() && options.mkfs != "ubifs" && options.mkfs != "jffs2")
    throw InputError("has no disk, since it has no FTL; a raw chip takes --mkfs ubifs or jffs2");
  if (options.volume && (contents.filesystem == "jffs2" || options.mkfs == "jffs2"))
    throw InputError("JFFS2 has no volumes");
  if (contents.blank && (options.mkfs.empty() || served.read_only)) {
    throw InputError(
        fmt::format("{}; --mkfs ubifs or jffs2{} makes a filesystem",
                    contents.has_disk ? "the disk is blank" : "has no disk, and the chip is blank",
                    served.read_only ? ", without --read-only," : ""));
  }
  if (contents.blank) return;
  if (!options.mkfs.empty() && options.mkfs != contents.filesystem) {
    throw InputError("--mkfs formats only a blank chip, and this one holds " +
                     (contents.filesystem.empty() ? "data" : contents.filesystem));
  }
  if (contents.has_disk) throw InputError("--volume is for UBI, and this chip holds a disk");
  if (contents.filesystem.empty()) {
    throw InputError(
        "has no disk, and the chip does not start with UBI or JFFS2; `nandbed create "
        "--from` finds them within a dump");
  }
}

std::string MountChip(const ExportOptions& served, const std::filesystem::path& folder,
                      FlashOptions options) {
  const ChipContents contents = ProbeChip(served.image);
  RequireMountable(served, contents, options);
  if (served.read_only) options.options = "ro," + options.options;
  (void)OpenControl();
  if (contents.blank && contents.has_disk) EraseChip(served.image);
  const std::string path =
      InBackground([&](const Started& started) { Serve(served, std::nullopt, started); }).news;
  try {
    return MountOnDevice(std::stoi(path.substr(path.find_first_of("0123456789"))), contents, folder,
                         options);
  } catch (const Error&) {
    Remove(path);
    if (contents.blank) EraseChip(served.image);  // leave it so, for the next attempt
    throw;
  }
}

}  // namespace

bool IsForFlash(const std::filesystem::path& image, const FlashOptions& options) {
  if (options.mkfs == "ubifs" || options.mkfs == "jffs2" || options.volume) return true;
  return LacksDisk(image);
}

std::string MountFilesystem(const ExportOptions& served, const std::filesystem::path& folder,
                            const FlashOptions& options) {
  if (!std::filesystem::is_directory(folder)) throw InputError(folder.string() + ": is no folder");
  try {
    return MountChip(served, folder, options);
  } catch (const InputError& error) {
    const std::string prefix = served.image.string() + ": ";
    if (std::string_view(error.what()).starts_with(prefix)) throw;
    throw InputError(prefix + error.what());
  }
}

bool Unmount(const std::filesystem::path& folder) {
  const std::optional<MountEntry> mount = FindMount(folder);
  if (!mount) return false;
  const std::optional<UbiDevice> ubi = UbiDevice::Behind(mount->source);
  const std::size_t digits = mount->source.find_first_of("0123456789");
  if (!ubi && (mount->type != "jffs2" || digits == std::string::npos)) return false;
  const std::string device =
      fmt::format("mtd{}", ubi ? std::to_string(ubi->mtd()) : mount->source.substr(digits));
  if (!ReadAttribute("/sys/class/mtd/" + device + "/name").starts_with(kNamePrefix)) return false;
  if (umount2(mount->folder.c_str(), 0) != 0)
    throw Error(fmt::format("{}: cannot unmount: {}", folder.string(), ErrnoText()));
  if (ubi && !ubi->Detach())
    throw Error(folder.string() + ": unmounted, but another volume of its chip is still in use");
  Remove("/dev/" + device, true);
  return true;
}

}  // namespace nandbed::mtd
