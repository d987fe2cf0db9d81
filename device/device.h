#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "core/cells/programmer.h"
#include "device/board.h"
#include "device/capture.h"
#include "device/image_file.h"
#include "device/logs.h"

namespace nandbed {

// The errno that an export reports; 0 for kOk.
int ToErrno(IoStatus status);
std::string_view Explain(IoStatus status);

struct DeviceOptions {
  std::filesystem::path log;     // of flash operations
  std::filesystem::path record;  // of the host's requests
  std::uint64_t write_cache_bytes = 0;
  bool realtime = false;  // each request takes as long as it does on the emulated clock
  bool scratch = false;   // never wait for the host's disk, whose crash may then destroy the image
  std::uint32_t cycles_per_erase = 1;
  // How `realtime` waits, if not by plain sleep. It may return early.
  std::function<void(Duration)> sleep;
  Host host;
  Observer* observer = nullptr;  // in place of a log
  bool start = true;             // or else a device that serves waits for PowerOn
};

// One running device: an image, its chip, the driver and the FTL, behind one lock. Thread-safe.
//
// Destroying it without Close writes nothing, and is no worse than a power cut. That makes it
// safe in the parent of a fork.
class Device {
 public:
  // To serve, these power the chip on and recover the disk. They throw InputError, changing
  // nothing, if they cannot.
  Device(const std::filesystem::path& path, Access access, const DeviceOptions& options = {});
  Device(File file, Access access, const DeviceOptions& options = {});
  ~Device();

  [[nodiscard]] const File& file() const { return file_; }
  [[nodiscard]] const ImageSpec& spec() const { return image_.spec(); }
  [[nodiscard]] const Profile& profile() const { return image_.profile(); }
  [[nodiscard]] bool writable() const { return Changes(access_); }
  // Whether its FTL is a plug-in that has not been loaded.
  [[nodiscard]] bool lacks_plugin() const {
    return ftl_type_ != nullptr && !ftl_type_->built_in() && ftl_type_->plugin == nullptr;
  }
  // 0 if the chip has no FTL, or lacks its plug-in.
  [[nodiscard]] std::uint64_t disk_bytes();
  // Of a page as the FTL has it, which may be one in each plane.
  [[nodiscard]] std::uint32_t page_bytes() const {
    return profile().geometry.page_bytes * spec().planes;
  }
  // What the FTL writes at once, so that less costs as much.
  [[nodiscard]] std::uint32_t unit_bytes() const;
  // Throws InputError if that is so.
  void RequireDisk();
  // As in Ftl.
  [[nodiscard]] bool takes_trims() const { return takes_trims_; }
  // Explain(status), with what the FTL has said of it.
  [[nodiscard]] std::string Describe(IoStatus status);

  // As in Ftl, with the range checked.
  IoStatus Read(std::uint64_t offset, MutableBytes data);
  IoStatus Write(std::uint64_t offset, Bytes data);
  IoStatus Trim(Range range);
  // Stores zeros, where Trim would leave a hole.
  IoStatus WriteZeros(Range range);
  [[nodiscard]] Extent ExtentAt(Range range);
  // As the running FTL has it; unknown if none is running.
  [[nodiscard]] Location Locate(std::uint64_t offset);
  [[nodiscard]] WearOutlook Outlook();

  // Afterwards, everything done before it is on flash and, if `to_host`, on the host's disk.
  IoStatus Flush(bool to_host = true);

  // Puts the chip on the host's disk as it is, for a user that has no flush.
  IoStatus SaveCheckpoint() { return SyncAfter(IoStatus::kOk); }

  // From now until Close. Throws InputError.
  void StartCapture(const std::filesystem::path& path, const std::filesystem::path& marks);

  // Flushes and releases the image. Later requests are refused. It gives kPowerOff only if a cut
  // falls within it: after an earlier one, nothing is left to flush.
  IoStatus Close();

  // While the power is off, every request gives kPowerOff. These do nothing if it is already so.
  void PowerOff();
  void PowerOn();
  // Recovers the disk now, where the first request would.
  IoStatus Recover();

  // Runs `work(array)` between requests, to look at the cells or change them from outside.
  template <typename Work>
  auto WithArray(Work work) {
    const std::scoped_lock lock(mutex_);
    return work(array_);
  }

  // Runs `work(board)` between requests, to drive the chip past the FTL. Going from the disk to
  // the board, or back, is an orderly power cycle.
  IoStatus WithBoard(const std::function<void(Board&)>& work);

  // The raw pages in order. The range must lie within raw_bytes().
  [[nodiscard]] std::uint64_t raw_bytes() const;
  void ReadRaw(std::uint64_t offset, MutableBytes data);

  // Why writes are refused; empty if they are not.
  [[nodiscard]] std::string ReadOnlyReason();

  // As the disk is now, whatever it once refused.
  [[nodiscard]] bool TakesWrites();
  // As in Ftl, at the last recovery if the power is off.
  [[nodiscard]] std::uint64_t UnattributedPages();
  // `warn` hears, now and after each recovery, of data that may be gone without an error. It must
  // not use the device.
  void WarnThrough(std::function<void(const std::string&)> warn);
  // When the power was last cut in this run.
  [[nodiscard]] std::optional<std::chrono::steady_clock::time_point> LastCut();

  // A line for each problem.
  [[nodiscard]] std::vector<std::string> Check();

  // The mapped file, and a flag that a SIGBUS handler may set when part of it has gone. From then
  // on every request gives kHostFailure.
  [[nodiscard]] Bytes mapping() const { return image_.mapping(); }
  [[nodiscard]] std::atomic<bool>& host_failed() { return host_failed_; }

 private:
  // Checks the range, runs `request` under the lock, and accounts for it as `entry`.
  template <typename Request>
  IoStatus Serve(const CaptureEntry& entry, Bytes data, Request request);
  // These need the lock held.
  template <typename Work>
  IoStatus Powered(Work work);
  void Mount();
  void MountToLook();
  void WarnOfUnattributedPages();
  void CutPower();
  void ShutBoardDown();
  void NoteWriteResult(IoStatus status);

  // This needs it free.
  IoStatus SyncAfter(IoStatus status);

  File file_;
  Access access_;
  DeviceOptions options_;
  Image image_;
  const FtlType* ftl_type_;  // null if the chip has no FTL
  Array array_;
  Programmer programmer_;
  std::optional<OperationLog> log_;
  std::optional<RequestRecorder> recorder_;
  std::optional<Capture> capture_;
  std::optional<Board> board_;
  std::unique_ptr<Ftl> ftl_;
  std::uint64_t disk_bytes_ = 0;
  std::uint64_t unattributed_pages_ = 0;
  std::function<void(const std::string&)> warn_;
  std::optional<std::chrono::steady_clock::time_point> last_cut_;
  std::chrono::steady_clock::time_point busy_until_;
  std::mutex sync_mutex_;  // is taken first
  std::mutex mutex_;
  std::atomic<std::uint64_t> syncs_begun_ = 0;
  std::atomic<bool> takes_trims_ = true;
  std::atomic<bool> closed_ = false;
  std::atomic<bool> host_failed_ = false;  // for good
  std::string host_failure_;               // its cause, if known
};

}  // namespace nandbed
