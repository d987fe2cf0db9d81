#include "lab/lifetime/caveats.h"

#include <fmt/format.h>

#include <fstream>

#include "config/units.h"

namespace nandbed::lab {
namespace {

// By default, Linux keeps data in memory for this long.
constexpr double kWritebackSeconds = 30;

// Twenty times what ext4 adds to any run.
constexpr std::uint64_t kTypicalBytes = std::uint64_t{512} * 1024;

double HostWritebackSeconds() {
  double centiseconds = 0;
  std::ifstream("/proc/sys/vm/dirty_expire_centisecs") >> centiseconds;
  return centiseconds / 100;
}

std::string WritebackCaveat(const Recorded& recorded, std::uint64_t disk_bytes, double seconds) {
  if (seconds < kWritebackSeconds && recorded.late_bytes > disk_bytes / 10)
    return "much of the data was written only by a sync after the command, so the life may be too "
           "short; run the command for longer";
  if (recorded.time.count() > kWritebackSeconds && HostWritebackSeconds() > kWritebackSeconds)
    return "this host keeps data in memory for longer than the usual 30 s "
           "(vm.dirty_expire_centisecs), "
           "so the life may be too long if the command does not sync all that it writes";
  const double missed = (seconds - recorded.time.count()) / kWritebackSeconds - 1;
  const bool merged =
      recorded.program_bytes > disk_bytes ||
      missed * static_cast<double>(recorded.late_bytes) > static_cast<double>(disk_bytes) / 10;
  if (missed < 0 || !merged) return {};
  return "this life is a guess, and may be many times too long: in the time that the command "
         "stands "
         "for, Linux would write back every 30 s what it now merged in memory; have the command "
         "run "
         "`sync -f` wherever the device would wait";
}

std::string GrowthCaveat(const Recorded& recorded, double seconds) {
  if (recorded.grown_bytes <= 0) return {};
  const double full = static_cast<double>(recorded.free_bytes) /
                      static_cast<double>(recorded.grown_bytes) * seconds;
  return fmt::format(
      "the files grew by {}, which would fill the disk in {}; the life is for a disk that stays as "
      "full as it was",
      FormatSize(static_cast<std::uint64_t>(recorded.grown_bytes)),
      FormatDuration(Duration(static_cast<Duration::rep>(std::min(full * 1e9, 0x1p62)))));
}

}  // namespace

std::vector<std::string> Caveats(const Recorded& recorded, const Drift& drift,
                                 std::uint64_t disk_bytes, double seconds) {
  std::vector<std::string> caveats{WritebackCaveat(recorded, disk_bytes, seconds),
                                   GrowthCaveat(recorded, seconds)};
  std::erase(caveats, "");
  if (recorded.left_processes)
    caveats.emplace_back(
        "the command left processes running, which were stopped, so the life may be too long; have "
        "it wait for them");
  if (disk_bytes < kTypicalBytes)
    caveats.push_back(fmt::format(
        "the run wrote only {}, so what a filesystem writes once after mounting makes the life too "
        "short; run the command for longer",
        FormatSize(disk_bytes)));
  if (recorded.filesystem == "btrfs")
    caveats.emplace_back(
        "btrfs writes more as its files fragment, so the life may be too long unless --setup has "
        "aged them");
  if (!drift.knows_free_space())
    caveats.emplace_back(
        "the filesystem does not tell its free space, so the life may be too long");
  if (drift.guesses())
    caveats.emplace_back(
        "this life is a guess, and the true one may be half or twice as long: the filesystem keeps "
        "taking new blocks and trims none, so its free space fills with stale data; -o discard "
        "avoids that");
  if (drift.scattered_bytes() != 0)
    caveats.push_back(fmt::format(
        "the run overwrites scattered places, which are taken to fall anew within {} each time; if "
        "they are always the same, the life is longer",
        FormatSize(drift.scattered_bytes())));
  return caveats;
}

}  // namespace nandbed::lab
