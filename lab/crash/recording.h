#pragma once

#include <string>
#include <vector>

#include "device/capture.h"
#include "lab/crash/options.h"

namespace nandbed::lab {

// What crashtest adds to a server's capture to make it a recording.
struct RecordingNotes {
  CutSettings settings;
  std::string name;                // of the image, without its folder and extension
  std::string verify;              // only ever quoted, never run
  std::uint64_t workload_end = 0;  // where the file ended before the unmount
  std::uint64_t operations = 0;    // with these settings; 0 if they have not been counted
  std::vector<std::pair<std::uint64_t, std::uint64_t>>
      commits;  // where those that we added lie in the file
};

// One run of a workload. Threads may share it.
class Recording {
 public:
  struct Request {
    CaptureEntry::Kind kind;
    Range range;
    Bytes data;
    std::size_t marks = 0;  // made before it
    bool after_workload = false;
    bool in_our_commit = false;
    bool ends_our_commit = false;
  };

  // A capture that a server has just closed, or a recording that was saved. Throws InputError.
  Recording(const std::filesystem::path& capture, RecordingNotes notes);
  explicit Recording(const std::filesystem::path& saved);

  [[nodiscard]] const RecordingNotes& notes() const { return notes_; }
  [[nodiscard]] const std::vector<Request>& requests() const { return requests_; }
  [[nodiscard]] const std::vector<std::string>& marks() const { return marks_; }

  // A new image in memory, as the workload found it.
  [[nodiscard]] File StartingImage() const;

  void Save(const std::filesystem::path& path, std::uint64_t operations) const;

 private:
  void Load(bool saved);
  [[nodiscard]] std::size_t SkipHead() const;
  void Add(const CaptureEntry& entry, Bytes bytes);
  void AddMarks(std::uint64_t offset, Bytes bytes);
  [[noreturn]] void Refuse(std::string_view problem) const;

  File file_;
  std::optional<Mapping> mapping_;
  Bytes capture_;  // all of the file, but for the notes
  RecordingNotes notes_;
  std::vector<std::pair<std::uint64_t, Bytes>> image_parts_;
  std::uint64_t image_bytes_ = 0;
  std::vector<Request> requests_;
  std::vector<std::string> marks_;
  std::string unfinished_mark_;
};

}  // namespace nandbed::lab
