#pragma once

#include <atomic>
#include <functional>
#include <mutex>

#include "core/image/layout.h"
#include "os/file.h"

namespace nandbed {

// The computer that an image is on. A test can stand in for it.
struct Host {
  BootId boot = CurrentBoot();
  // In place of fdatasync.
  std::function<bool()> sync;
};

// Copies of the live tables that reach the host's disk whole or not at all. A crash of the host
// takes the chip back to the newest.
class Checkpoints {
 public:
  // One that has been taken, and is not yet on the host's disk.
  class Pending {
   public:
    // It may run beside changes to the image. Returns false if the host failed.
    [[nodiscard]] bool Commit();

   private:
    friend class Checkpoints;
    Checkpoints* owner_ = nullptr;  // null if there is nothing to do
    std::unique_lock<std::mutex> lock_;
  };

  // `start` is where the file is mapped.
  Checkpoints(const File& file, std::uint8_t* start, const ImageLayout& layout, bool writable,
              Host host);

  // These number them. A slot may be reused once a checkpoint without it is committed.
  [[nodiscard]] std::uint64_t taken() const { return taken_; }
  [[nodiscard]] std::uint64_t committed() const { return committed_; }
  [[nodiscard]] CommitRecord& record() const { return record_; }
  [[nodiscard]] const Tables& newest() const { return newest_; }

  // Whether the host has started again since the live tables were written.
  [[nodiscard]] bool LiveTablesLapsed() const;
  // Declares them valid in this boot. Throws InputError if the host fails.
  void Resume();

  // Waits for the one before.
  [[nodiscard]] Pending Take();
  void AwaitPending();
  [[nodiscard]] bool SyncFile();

 private:
  [[nodiscard]] bool SyncRecord() const;

  const File& file_;
  std::uint8_t* start_;
  const ImageLayout& layout_;
  Host host_;
  bool on_disk_;
  CommitRecord& record_;
  std::uint64_t taken_;
  std::atomic<std::uint64_t> committed_;
  Tables newest_;
  std::mutex pending_;
  // For good: Linux reports a failed write-back once, and then counts the pages as clean.
  std::atomic<bool> failed_ = false;
};

}  // namespace nandbed
