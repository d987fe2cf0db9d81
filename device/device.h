#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "core/array.h"
#include "device/image_file.h"
#include "ftl/ftl.h"

namespace nandbed {

class Board;

// The errno that an export reports; 0 for kOk.
int ToErrno(IoStatus status);

// One running device: an image, its chip, the driver and the FTL, behind one lock. Thread-safe.
//
// Destroying it without Close writes nothing, and is no worse than a power cut. That makes it
// safe in the parent of a fork.
class Device {
 public:
  // These recover the disk. They throw InputError, changing nothing, if they cannot.
  Device(const std::filesystem::path& path, Access access);
  Device(File file, Access access);
  ~Device();

  [[nodiscard]] const File& file() const { return file_; }
  [[nodiscard]] const Profile& profile() const { return image_.profile(); }
  [[nodiscard]] bool writable() const { return writable_; }
  // 0 if the chip has no FTL.
  [[nodiscard]] std::uint64_t disk_bytes() const { return disk_bytes_; }
  // Throws InputError if the chip has no FTL.
  void RequireDisk() const;

  // As in Ftl, with the range checked.
  IoStatus Read(std::uint64_t offset, MutableBytes data);
  IoStatus Write(std::uint64_t offset, Bytes data);
  IoStatus Trim(Range range);
  // Stores zeros, where Trim would leave a hole.
  IoStatus WriteZeros(Range range);
  [[nodiscard]] Extent ExtentAt(Range range);

  // Afterwards, everything done before it is on the host's disk.
  IoStatus Flush();

  // Flushes and releases the image. No other call may follow.
  IoStatus Close();

  // The cells as a programmer would see them, each page followed by its spare. This bypasses the
  // chip: no time passes and nothing is counted. The range must lie within raw_bytes().
  [[nodiscard]] std::uint64_t raw_bytes() const;
  void ReadRaw(std::uint64_t offset, MutableBytes data);

  // What `info --json` prints.
  [[nodiscard]] nlohmann::ordered_json Info();

  // A line for each problem.
  [[nodiscard]] std::vector<std::string> Check();

 private:
  // Runs `request` under the lock, and adds the range to `counter` if it succeeds.
  template <typename Request>
  IoStatus Serve(Range range, std::uint64_t HostCounters::*counter, Request request);
  IoStatus SyncAfter(IoStatus status);

  File file_;
  bool writable_;
  Image image_;
  Array array_;
  std::unique_ptr<Board> board_;
  std::unique_ptr<Ftl> ftl_;
  std::uint64_t disk_bytes_ = 0;
  std::mutex mutex_;
  // Linux reports a failed write-back once, and then counts the pages as clean.
  std::atomic<bool> sync_failed_ = false;
};

}  // namespace nandbed
