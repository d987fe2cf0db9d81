#include "lab/crash/replayer.h"

#include <fmt/format.h>

#include "lab/crash/pending_writes.h"

namespace nandbed::lab {
namespace {

using Order = PendingWrites::Order;

struct CutPlan {
  std::uint64_t operation = 0;
  bool unfinished = false;
  std::optional<std::size_t> batch;  // that leaves the cache in `order`, and not as usual
  Order order = Order::kShuffled;
  const Recording::Request* undone = nullptr;  // a write that stores what was there before
};

// Newest first breaks every assumption that one write lands before another. A workload that goes
// on for long enough meets the opposite order too.
Order UsualOrder(std::size_t batch) {
  constexpr std::size_t kFirstBatches = 8;
  return batch < kFirstBatches || Mix(batch) % 4 != 0 ? Order::kNewestFirst : Order::kOldestFirst;
}

// It has a checksum, and btrfs does not mount if that is wrong.
bool IsBtrfsSuperblock(const Recording::Request& request) {
  constexpr std::string_view kMagic = "_BHRfS_M";
  constexpr std::size_t kMagicAt = 64;
  return request.data.size() == 4096 &&
         std::ranges::equal(request.data.subspan(kMagicAt, kMagic.size()), kMagic);
}

void AddOnce(std::vector<std::uint64_t>& list, std::uint64_t operation) {
  if (list.empty() || list.back() != operation) list.push_back(operation);
}

class Playback {
 public:
  Playback(const Recording& recording, const CutSettings& settings, const CutPlan& plan)
      : recording_(recording),
        plan_(plan),
        capacity_(settings.write_cache_bytes.value_or(kDefaultCacheBytes)),
        result_{std::make_unique<Device>(recording.StartingImage(), Access::kReadWrite)},
        device_(*result_.device),
        cache_(device_.unit_bytes()),
        flash_(*device_.WithArray([](Array& array) { return &array.image().counters().flash; })),
        before_(flash_.page_programs + flash_.block_erases) {
    device_.WithArray([&](Array& array) {
      if (settings.tear)
        array.faults().Arm({{FaultKind::kTear, 0, static_cast<std::uint64_t>(*settings.tear)}});
      array.image().state().cut_after = plan.operation;
      array.set_unfinished_tears(plan.unfinished);
    });
  }

  // Returns whether the cut came.
  bool Run() {
    for (const Recording::Request& request : recording_.requests()) {
      NoteMarks(request.marks);
      if (request.after_workload && landmarks.after_workload == 0)
        landmarks.after_workload = done() + 1;
      if (!Send(request)) return true;
    }
    NoteMarks(recording_.marks().size());
    if (!Empty(cache_.size()) || !Took(device_.Close())) return true;
    landmarks.operations = done();
    return false;
  }

  Replayed TakeResult() {
    result_.lost_bytes = std::min(result_.unflushed_bytes, cache_.bytes() + leaving_bytes_);
    return std::move(result_);
  }

  Landmarks landmarks;
  std::vector<std::uint64_t> batch_starts;
  const Recording::Request* superblock = nullptr;  // that is not yet all on flash

 private:
  [[nodiscard]] std::uint64_t done() const {
    return flash_.page_programs + flash_.block_erases - before_;
  }

  void NoteMarks(std::size_t marks) {
    if (std::exchange(result_.marks, marks) != marks) AddOnce(landmarks.after_marks, done() + 1);
  }

  // These return false if the power is cut.
  [[nodiscard]] bool Took(IoStatus status) const {
    if (status == IoStatus::kOk || status == IoStatus::kPowerOff) return status == IoStatus::kOk;
    throw Error(fmt::format("the recorded requests cannot be replayed past operation {}: {}",
                            done(), device_.Describe(status)));
  }

  bool Send(const Recording::Request& request) {
    using enum CaptureEntry::Kind;
    const Range range = request.range;
    if (range.offset > disk_bytes_ || range.length > disk_bytes_ - range.offset)
      return Took(IoStatus::kOutOfRange);
    switch (request.kind) {
      case kRead:  // for the wear that it causes
        buffer_.resize(range.length);
        return device_.Read(range.offset, buffer_) != IoStatus::kPowerOff;
      case kTrim:
        return Empty(cache_.CountThrough(range)) && Took(device_.Trim(range));
      case kFlush:
        return Flush(request);
      default:
        if (!request.in_our_commit) workload_bytes_ += range.length;
        if (IsBtrfsSuperblock(request) && superblock == nullptr) superblock = &request;
        if (&request != plan_.undone) return Write(range, request.data);
        earlier_.resize(range.length);
        return Took(device_.Read(range.offset, earlier_)) && Write(range, earlier_);
    }
  }

  bool Write(Range range, Bytes data) {
    result_.unflushed_bytes += range.length;
    if (capacity_ == 0)
      return Took(data.empty() ? device_.WriteZeros(range) : device_.Write(range.offset, data));
    cache_.Add(range, data);
    // Not all of it, which would act as a flush.
    while (cache_.bytes() > capacity_ && cache_.size() > 1) {
      if (!Empty(cache_.size() / 2)) return false;
    }
    return true;
  }

  // Within a commit of ours, or a lone block, the order is the filesystem's business.
  bool Flush(const Recording::Request& request) {
    constexpr std::uint64_t kFilesystemBlockBytes = 4096;
    const std::size_t pieces = cache_.size();
    const std::uint64_t first = done() + 1;
    if (!Empty(pieces)) return false;
    superblock = nullptr;
    const bool tests_the_disk =
        recording_.notes().settings.nbd || recording_.notes().verify.empty();
    if (std::exchange(workload_bytes_, 0) > (tests_the_disk ? 0 : kFilesystemBlockBytes)) {
      AddOnce(landmarks.before_flushes, done());
      if (pieces > 2 && done() > first + 1) AddOnce(landmarks.opposites, done() - 1);
    }
    if (!Took(device_.Flush(false))) return false;
    result_.unflushed_bytes = 0;
    if (!request.in_our_commit || request.ends_our_commit)
      AddOnce(landmarks.after_flushes, done() + 1);
    return true;
  }

  bool Empty(std::size_t count) {
    if (count == 0) return true;
    const std::size_t batch = batch_starts.size();
    batch_starts.push_back(done() + 1);
    leaving_bytes_ = cache_.bytes();
    const auto pieces = cache_.Take(count, batch == plan_.batch ? plan_.order : UsualOrder(batch),
                                    Random(plan_.operation));
    leaving_bytes_ -= cache_.bytes();
    return std::ranges::all_of(pieces, [&](const PendingWrites::Piece& piece) {
      if (!Took(device_.Write(piece.offset, piece.data))) return false;
      leaving_bytes_ -= piece.data.size();
      return true;
    });
  }

  const Recording& recording_;
  CutPlan plan_;
  std::uint64_t capacity_;
  Replayed result_;
  Device& device_;
  std::uint64_t disk_bytes_ = device_.disk_bytes();
  PendingWrites cache_;
  std::uint64_t leaving_bytes_ = 0;
  const FlashCounters& flash_;
  std::uint64_t before_;
  std::uint64_t workload_bytes_ = 0;  // since the last flush
  ByteBuffer buffer_;
  ByteBuffer earlier_;
};

}  // namespace

Replayer::Replayer(const Recording& recording, const CutSettings& settings)
    : recording_(recording), settings_(settings) {
  Playback whole(recording, settings, {});
  whole.Run();
  landmarks_ = std::move(whole.landmarks);
  batch_starts_ = std::move(whole.batch_starts);
}

Replayed Replayer::Play(std::uint64_t operation, bool spare_superblocks) const {
  const CutPlan usual{operation, landmarks_.IsKey(operation)};
  std::vector plans{usual};
  if (const auto later = std::ranges::upper_bound(batch_starts_, operation);
      later != batch_starts_.begin()) {
    const auto batch = static_cast<std::size_t>(later - batch_starts_.begin() - 1);
    const std::uint64_t draw = Mix(operation) % 4;
    if (std::ranges::binary_search(landmarks_.opposites, operation)) {
      plans.push_back(
          {operation, true, batch,
           UsualOrder(batch) == Order::kNewestFirst ? Order::kOldestFirst : Order::kNewestFirst});
    } else if (!usual.unfinished && draw != 0) {
      plans.push_back(
          {operation, false, batch, draw == 1 ? Order::kOldestFirst : Order::kShuffled});
    }
  }
  // Another order may take fewer operations, and so end before the cut.
  while (!plans.empty()) {
    CutPlan plan = plans.back();
    plans.pop_back();
    Playback playback(recording_, settings_, plan);
    if (playback.Run() != (operation != 0)) continue;
    const bool in_superblock = operation != 0 && playback.superblock != nullptr;
    if (in_superblock && spare_superblocks && plan.undone == nullptr) {
      plan.undone = playback.superblock;
      plans.push_back(plan);
      continue;
    }
    Replayed replayed = playback.TakeResult();
    replayed.in_superblock = in_superblock;
    return replayed;
  }
  throw Error(fmt::format("the replay did not reach operation {}", operation));
}

}  // namespace nandbed::lab
