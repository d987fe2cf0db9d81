#include "lab/crash/recorder.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "device/control/client.h"
#include "device/device.h"
#include "device/ftl_plugin.h"
#include "device/tools/snapshot.h"
#include "lab/crash/attachment.h"
#include "lab/crash/journal.h"
#include "os/change_watch.h"
#include "os/mount_table.h"

namespace nandbed::lab {
namespace {

Attachment AttachOrRefuse(const CrashOptions& options, const std::filesystem::path& image,
                          const std::string& mkfs) {
  try {
    return {options, image, mkfs};
  } catch (const Error& error) {
    throw InputError(fmt::format("{}: cannot be attached{}: {}", options.image.string(),
                                 options.settings.nbd || options.to_measure
                                     ? ""
                                     : " (--nbd needs no root and no filesystem)",
                                 error.what()));
  }
}

void CopyAndPrepare(const CrashOptions& options, const std::filesystem::path& image, Shell& shell) {
  // Through its server, if it has one.
  Control(options.image, Access::kInspect, {{"command", "snapshot"}, {"path", image.string()}});
  {
    Device copy(image, Access::kMaintain);
    if (copy.WithArray([](Array& array) { return array.image().spec().ftl; }) == FtlKind::kNone)
      throw InputError(options.image.string() + ": has no disk: it was created with --ftl none");
    if (copy.lacks_plugin())
      throw InputError(options.image.string() + ": " + AskForPlugin(copy.spec().ftl));
    copy.WithArray([](Array& array) { array.image().state().cut_after = 0; });
  }
  if (options.mkfs.empty() && options.setup.empty()) return;
  Attachment attachment = AttachOrRefuse(options, image, options.mkfs);
  const std::string failure = options.setup.empty() ? ""
                                                    : shell.Run("the setup", InShell(options.setup),
                                                                attachment.variables());
  if (!failure.empty()) throw InputError(failure + ": " + shell.Output());
  attachment.Unmount();
}

// Returns its type. A new ext4 zeroes its inode tables in the background, which is not the
// workload.
std::string QuietenFilesystem(const std::filesystem::path& folder) {
  std::string type = FindMount(folder).value_or(MountEntry()).type;
  if (type == "ext4") (void)Run({"mount", "-o", "remount,noinit_itable", folder}, true);
  return type;
}

void SyncAndMeasure(const std::filesystem::path& folder, std::uintmax_t free_before,
                    Recorded& recorded) {
  const std::uint64_t before = std::filesystem::file_size(recorded.capture);
  const File file = File::Open(folder, O_RDONLY);
  if (syncfs(file.descriptor()) != 0) file.Fail("cannot sync");
  recorded.late_bytes = std::filesystem::file_size(recorded.capture) - before;
  recorded.free_bytes = std::filesystem::space(folder).free;
  recorded.journal = FindJournal(folder);
  recorded.grown_bytes = static_cast<std::int64_t>(free_before - recorded.free_bytes);
}

// So that the recording shows where it is.
void TrimFreeSpace(const std::filesystem::path& folder) {
  fstrim_range all{.len = ~std::uint64_t{0}};
  ioctl(File::Open(folder, O_RDONLY).descriptor(), FITRIM, &all);
}

// Returns what went wrong, if anything.
std::string RunOnce(const CrashOptions& options, const std::filesystem::path& prepared,
                    Shell& shell, Recorded& recorded) {
  const std::filesystem::path image = prepared.parent_path() / "workload.img";
  const std::filesystem::path marks = prepared.parent_path() / "made";
  for (const auto& path : {image, recorded.capture}) std::filesystem::remove(path);
  {
    Device source(prepared, Access::kInspect);
    CopyImage(source, File::Open(image, O_RDWR | O_CREAT));
  }
  (void)File::Open(marks, O_WRONLY | O_CREAT | O_TRUNC);
  Attachment attachment = AttachOrRefuse(options, image, "");
  if (!options.settings.nbd) recorded.filesystem = QuietenFilesystem(attachment.place());
  const std::uintmax_t free_before = std::filesystem::space(attachment.place()).free;
  Control(image, Access::kMaintain,
          {{"command", "capture"}, {"path", recorded.capture.string()}, {"marks", marks.string()}});
  Words variables = attachment.variables();
  variables.push_back("NANDBED_MARKS=" + marks.string());
  std::unique_ptr<Committer> committer;
  if (!options.settings.nbd && !options.no_commits)
    committer = std::make_unique<Committer>(attachment.place(), marks, recorded.capture);
  const std::unique_ptr<ChangeWatch> watch =
      options.settings.nbd ? nullptr : std::make_unique<ChangeWatch>(attachment.place());
  const auto start = std::chrono::steady_clock::now();
  std::string failure =
      shell.Run(kWorkloadRole, InShell(options.workload), variables, committer.get());
  if (!failure.empty()) return failure;
  recorded.time = std::chrono::steady_clock::now() - start;
  recorded.left_processes = shell.left_processes();
  recorded.program_bytes = shell.written_bytes();
  if (options.to_measure) SyncAndMeasure(attachment.place(), free_before, recorded);
  if (watch && watch->SawNoChange())
    recorded.warnings.emplace_back(
        "the workload changed nothing in $NANDBED_DIR, so the cuts say nothing of it");
  if (committer) {
    committer->Commit();
    recorded.notes.commits = committer->spans();
    committer.reset();
  }
  recorded.notes.workload_end = std::filesystem::file_size(recorded.capture);
  if (options.to_measure) TrimFreeSpace(attachment.place());
  attachment.Unmount();
  return {};
}

}  // namespace

Recorded RecordWorkload(const CrashOptions& options, const std::filesystem::path& folder,
                        Shell& shell) {
  const std::filesystem::path prepared = folder / "prepared.img";
  Recorded recorded{folder / "recording", {options.settings, options.image.stem(), options.verify}};
  CopyAndPrepare(options, prepared, shell);
  std::string failure = RunOnce(options, prepared, shell, recorded);
  // Holding a call slows it, and lets a signal interrupt it.
  if (!failure.empty() && shell.held_calls()) {
    recorded.warnings.push_back(failure +
                                " while its calls were held for journal commits, so it was run "
                                "again with commits by the clock");
    shell.StopHoldingCalls();
    failure = RunOnce(options, prepared, shell, recorded);
  } else if (!shell.held_calls() && !recorded.notes.commits.empty()) {
    recorded.warnings.emplace_back(
        "the kernel refuses a seccomp listener, so journal commits went by the clock, and may have "
        "missed a moment");
  }
  if (const std::string output = shell.Output(); !failure.empty())
    throw Error(fmt::format("{}{}{}{}", options.to_measure ? "" : "even with no power cut, ",
                            failure, output.empty() ? "" : ": ", output));
  for (const auto& path : {prepared, folder / "workload.img"}) std::filesystem::remove(path);
  return recorded;
}

}  // namespace nandbed::lab
