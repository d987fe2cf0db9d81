#include "lab/crash/checker.h"

#include <fcntl.h>
#include <fmt/format.h>

#include "device/tools/snapshot.h"
#include "lab/crash/attachment.h"
#include "lab/crash/fsck.h"
#include "os/mount_table.h"

namespace nandbed::lab {

Checker::Checker(const CrashOptions& options, StopSignals& signals, std::filesystem::path folder)
    : options_(options),
      signals_(signals),
      folder_(std::move(folder)),
      shell_(signals, options.timeout, folder_ / "output.txt") {
  std::filesystem::create_directory(folder_);
}

void Checker::Check(Device& device, CrashPoint& point) {
  const std::filesystem::path image = folder_ / "recovered.img";
  std::filesystem::remove(image);
  CopyImage(device, File::Open(image, O_RDWR | O_CREAT));
  std::unique_ptr<Attachment> attachment;
  try {
    attachment = std::make_unique<Attachment>(options_, image);
  } catch (const Error& error) {
    if (signals_.Pending()) throw Interrupted();
    point.failure = std::string("recovery failed: ") + error.what();
    return;
  }
  choice_ = attachment->choice();
  if (!options_.settings.nbd && type_.empty())
    type_ = FindMount(attachment->place()).value_or(MountEntry()).type;
  if (options_.verify.empty()) {
    point.failure = RunFsck(*attachment, shell_);
  } else {
    Words variables = VariablesFor(point);
    for (const std::string& variable : attachment->variables()) variables.push_back(variable);
    point.failure = shell_.Run("the check", InShell(options_.verify), variables);
  }
  if (!point.failure.empty()) point.output = shell_.Output();
  attachment->Unmount();
}

Words Checker::VariablesFor(const CrashPoint& point) const {
  ByteBuffer lines;
  for (const std::string& mark : point.marks) {
    lines.insert(lines.end(), mark.begin(), mark.end());
    lines.push_back('\n');
  }
  const File marks = File::Open(folder_ / "marks", O_WRONLY | O_CREAT | O_TRUNC);
  marks.Append(lines);
  return {"NANDBED_MARKS=" + marks.name(),
          "NANDBED_LAST_MARK=" + (point.marks.empty() ? "" : point.marks.back()),
          fmt::format("NANDBED_POINT={}", point.operation)};
}

}  // namespace nandbed::lab
