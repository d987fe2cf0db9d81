#pragma once

#include <array>
#include <filesystem>
#include <string>

#include "core/image/image.h"
#include "ftl/ftl.h"

// A capture is an image, and all that its disk was then asked to do, with the data.
// docs/internals/crashtest.md draws the file.
namespace nandbed {

inline constexpr std::string_view kCaptureMagic = "NANDBEDCAPTURE\x1A";
inline constexpr std::uint8_t kCaptureVersion = 1;

struct CaptureEntry {
  enum class Kind : std::uint64_t {
    kImagePart = 1,
    kImageSize,
    kRead,
    kWrite,
    kZeros,
    kTrim,
    kFlush,
    kMarks,
    kClosed,
    kSettings,
  };

  // Then `range.length` bytes follow the entry.
  [[nodiscard]] bool has_bytes() const {
    return kind == Kind::kImagePart || kind == Kind::kWrite || kind == Kind::kMarks ||
           kind == Kind::kSettings;
  }

  Kind kind{};
  Range range;
};
static_assert(sizeof(CaptureEntry) == 24);

void AppendEntry(const File& file, const CaptureEntry& entry, Bytes bytes);

class Capture {
 public:
  // `marks` is a file that other processes append lines to. Throws InputError.
  Capture(const std::filesystem::path& path, const std::filesystem::path& marks,
          const Image& image);

  // Before each request, so that they have their place among the requests.
  void NoteMarks();
  // After a failure of the host nothing more is added, so the capture is never closed.
  void Note(const CaptureEntry& entry, Bytes bytes = {});

 private:
  File file_;
  std::filesystem::path marks_;
  std::uint64_t marks_seen_ = 0;
  ByteBuffer last_seen_;  // the end of them, to tell whether the file has been rewritten
  bool failed_ = false;
};

}  // namespace nandbed
