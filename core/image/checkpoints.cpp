#include "core/image/checkpoints.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cstring>

namespace nandbed {
namespace {

// Touches only the host's pages that differ, so that no other needs writing back.
void CopyDifferences(Bytes from, MutableBytes to) {
  constexpr std::size_t kStep = ImageLayout::kGrain;
  for (std::size_t at = 0; at < from.size(); at += kStep) {
    if (std::memcmp(&from[at], &to[at], kStep) != 0) std::memcpy(&to[at], &from[at], kStep);
  }
}

}  // namespace

Checkpoints::Checkpoints(const File& file, std::uint8_t* start, const ImageLayout& layout,
                         bool writable, Host host)
    : file_(file),
      start_(start),
      layout_(layout),
      host_(std::move(host)),
      on_disk_(writable && (host_.sync || !file.IsInMemory())),
      record_(*reinterpret_cast<CommitRecord*>(start + layout.commit)),
      taken_(record_.checkpoint),
      committed_(taken_),
      newest_(start + layout.CheckpointAt(taken_), layout) {}

bool Checkpoints::LiveTablesLapsed() const {
  return record_.boot != host_.boot && record_.boot != kUnknownBoot && host_.boot != kUnknownBoot;
}

void Checkpoints::Resume() {
  // A process may have been killed within a commit, and we will reuse the slots that it set free.
  if (!SyncRecord()) file_.Fail("cannot write");
  std::atomic_signal_fence(std::memory_order_seq_cst);
  if (record_.boot != host_.boot) record_.boot = host_.boot;
}

Checkpoints::Pending Checkpoints::Take() {
  Pending pending;
  if (!on_disk_) return pending;
  pending.owner_ = this;
  pending.lock_ = std::unique_lock(pending_);
  if (failed_ || taken_ != committed_) {  // the next place holds the only whole one
    failed_ = true;
    return pending;
  }
  newest_ = Tables(start_ + layout_.CheckpointAt(++taken_), layout_);
  CopyDifferences({start_ + layout_.live, layout_.table_bytes}, newest_.bytes());
  return pending;
}

bool Checkpoints::Pending::Commit() {
  if (owner_ == nullptr) return true;
  const std::unique_lock lock = std::move(lock_);
  if (!owner_->SyncFile()) return false;
  owner_->record_.checkpoint = owner_->committed_ + 1;
  if (!owner_->SyncFile()) return false;
  ++owner_->committed_;
  return true;
}

void Checkpoints::AwaitPending() { const std::scoped_lock lock(pending_); }

bool Checkpoints::SyncFile() {
  if (!on_disk_ || failed_) return !failed_;
  if (host_.sync ? host_.sync() : fdatasync(file_.descriptor()) == 0) return true;
  failed_ = true;
  // The host may now drop changes that it could not write, as in a crash.
  record_.boot = kNoBoot;
  (void)SyncRecord();
  return false;
}

bool Checkpoints::SyncRecord() const {
  const std::uint64_t page =
      layout_.commit - layout_.commit % static_cast<std::uint64_t>(getpagesize());
  return !on_disk_ || msync(start_ + page, layout_.live - page, MS_SYNC) == 0;
}

}  // namespace nandbed
