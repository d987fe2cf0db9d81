#pragma once

#include <chrono>
#include <filesystem>
#include <string>

#include "config/geometry.h"
#include "core/cells/observer.h"
#include "ftl/ftl.h"
#include "os/file.h"

// The text files that a device can write as it runs. They keep lines in memory until Write, so that
// nothing is written twice after a fork. What opens or checks them throws InputError.
namespace nandbed {

class LineFile {
 public:
  // A file that cannot take more loses lines: the disk must not fail because its log does.
  void Write();

 protected:
  // Adds to the end of `path`, unless that is an image.
  explicit LineFile(const std::filesystem::path& path);
  void Add(const std::string& line);

  File file_;

 private:
  std::string pending_;
};

// For --log: a JSON line for each flash operation and violation.
class OperationLog final : public LineFile, public Observer {
 public:
  OperationLog(const std::filesystem::path& path, const Geometry& geometry)
      : LineFile(path), geometry_(geometry) {}

  void OnOperation(const FlashEvent& event) override;
  void OnViolation(Violation violation, Duration time) override;

 private:
  Geometry geometry_;
};

// For --record: the host's requests, as a version 3 fio iolog.
class RequestRecorder final : public LineFile {
 public:
  explicit RequestRecorder(const std::filesystem::path& path);

  // `action` is fio's word: read, write, trim or sync.
  void Note(std::string_view action, Range range);
  void Close();

 private:
  [[nodiscard]] std::int64_t Microseconds() const;

  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  bool begun_ = false;
};

// Either may be empty.
void RequireSeparateFiles(const std::filesystem::path& log, const std::filesystem::path& record);

}  // namespace nandbed
