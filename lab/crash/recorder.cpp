#include "lab/crash/recorder.h"

#include <fcntl.h>
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "device/control/client.h"
#include "device/device.h"
#include "lab/crash/attachment.h"

namespace nandbed::lab {
namespace {

Attachment AttachOrRefuse(const CrashOptions& options, const std::filesystem::path& image,
                          const std::string& mkfs) {
  try {
    return {options, image, mkfs};
  } catch (const Error& error) {
    throw InputError(fmt::format(
        "{}: cannot be attached{}: {}", options.image.string(),
        options.settings.nbd ? "" : " (--nbd needs no root and no filesystem)", error.what()));
  }
}

void CopyAndPrepare(const CrashOptions& options, const std::filesystem::path& image, Shell& shell) {
  // Through its server, if it has one.
  Control(options.image, Access::kInspect, {{"command", "snapshot"}, {"path", image.string()}});
  {
    Device copy(image, Access::kMaintain);
    if (copy.WithArray([](Array& array) { return array.image().spec().ftl; }) == FtlKind::kNone)
      throw InputError(options.image.string() + ": has no disk: it was created with --ftl none");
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

}  // namespace

Recorded RecordWorkload(const CrashOptions& options, const std::filesystem::path& folder,
                        Shell& shell) {
  const std::filesystem::path image = folder / "workload.img";
  const std::filesystem::path marks = folder / "made";
  Recorded recorded{folder / "recording", {options.settings, options.image.stem(), options.verify}};
  CopyAndPrepare(options, image, shell);
  (void)File::Open(marks, O_WRONLY | O_CREAT);
  {
    Attachment attachment = AttachOrRefuse(options, image, "");
    Control(
        image, Access::kMaintain,
        {{"command", "capture"}, {"path", recorded.capture.string()}, {"marks", marks.string()}});
    Words variables = attachment.variables();
    variables.push_back("NANDBED_MARKS=" + marks.string());
    std::unique_ptr<Committer> committer;
    if (!options.settings.nbd && !options.no_commits)
      committer = std::make_unique<Committer>(attachment.place(), marks);
    const std::string failure =
        shell.Run("the workload", InShell(options.workload), variables, committer.get());
    if (const std::string output = shell.Output(); !failure.empty())
      throw Error(fmt::format("even with no power cut, {}{}{}", failure, output.empty() ? "" : ": ",
                              output));
    if (committer) {
      committer->Commit();
      recorded.commits = committer->commits();
      committer.reset();
    }
    recorded.notes.workload_end = std::filesystem::file_size(recorded.capture);
    attachment.Unmount();
  }
  std::filesystem::remove(image);
  return recorded;
}

}  // namespace nandbed::lab
