#include "device/capture.h"

#include <fcntl.h>

namespace nandbed {
namespace {

constexpr std::size_t kMarkBytesKept = 256;

}  // namespace

void AppendEntry(const File& file, const CaptureEntry& entry, Bytes bytes) {
  file.Append({reinterpret_cast<const std::uint8_t*>(&entry), sizeof entry});
  if (!bytes.empty()) file.Append(bytes);
}

Capture::Capture(const std::filesystem::path& path, const std::filesystem::path& marks,
                 const Image& image)
    : file_(File::Open(path, O_WRONLY | O_CREAT | O_EXCL)), marks_(marks) {
  ByteBuffer head(kCaptureMagic.begin(), kCaptureMagic.end());
  head.push_back(kCaptureVersion);
  file_.Append(head);
  const std::uint64_t size = image.WriteCopy(
      [&](std::uint64_t offset, Bytes bytes) {
        AppendEntry(file_, {CaptureEntry::Kind::kImagePart, {offset, bytes.size()}}, bytes);
      },
      kNoBoot);
  AppendEntry(file_, {CaptureEntry::Kind::kImageSize, {0, size}}, {});
}

// By its name each time, since a workload may replace the file and not append to it.
void Capture::NoteMarks() {
  const File marks(open(marks_.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK), marks_);
  if (marks.descriptor() < 0 || failed_) return;
  try {
    ByteBuffer bytes(last_seen_.size());
    if (marks.ReadAt(marks_seen_ - bytes.size(), bytes) != bytes.size() || bytes != last_seen_) {
      marks_seen_ = 0;
      last_seen_.clear();
    }
    bytes.resize(std::max(marks.size(), marks_seen_) - marks_seen_);
    bytes.resize(marks.ReadAt(marks_seen_, bytes));
    if (bytes.empty()) return;
    Note({CaptureEntry::Kind::kMarks, {marks_seen_, bytes.size()}}, bytes);
    marks_seen_ += bytes.size();
    last_seen_.insert(last_seen_.end(), bytes.begin(), bytes.end());
    if (last_seen_.size() > kMarkBytesKept)
      last_seen_.erase(last_seen_.begin(), last_seen_.end() - kMarkBytesKept);
  } catch (const Error&) {
    failed_ = true;
  }
}

void Capture::Note(const CaptureEntry& entry, Bytes bytes) {
  try {
    if (!failed_) AppendEntry(file_, entry, bytes);
  } catch (const Error&) {
    failed_ = true;
  }
}

}  // namespace nandbed
