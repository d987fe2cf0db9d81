#pragma once

#include "lab/crash/recording.h"
#include "lab/lifetime/ring.h"

namespace nandbed::lab {

// A journal is written round and round, and many filesystems put each short-lived block in a new
// place, as programs do with their records. The FTL's work depends on all those places, which a
// recording that is repeated in place would never show. This moves such writes on from one pass to
// the next.
class Drift {
 public:
  // After the workload, `requests` must trim all the free space.
  Drift(const std::vector<Recording::Request>& requests, const std::vector<Range>& journal);

  [[nodiscard]] bool knows_free_space() const { return free_.size() != 0; }
  // Whether the life depends on where the filesystem will put its new blocks.
  [[nodiscard]] bool guesses() const { return guesses_; }
  // Over which overwrites are taken to fall anew in each pass.
  [[nodiscard]] std::uint64_t scattered_bytes() const {
    return scattered_.size() * Ring::kBlockBytes;
  }
  // Through the free space. 0 if the filesystem reuses its blocks, or trims them.
  [[nodiscard]] std::uint64_t bytes_per_pass() const { return free_step_ * Ring::kBlockBytes; }
  [[nodiscard]] std::uint64_t journal_bytes() const { return journal_.size() * Ring::kBlockBytes; }

  // Where the start of `range` goes in that pass, and how much of the range follows it there.
  [[nodiscard]] Range Place(Range range, std::uint64_t pass) const;

 private:
  [[nodiscard]] std::uint64_t Moved(std::uint64_t offset, std::uint64_t pass) const;

  Ring free_;
  Ring journal_;
  Ring scattered_;
  std::uint64_t free_step_ = 0;
  std::uint64_t journal_step_;
  bool guesses_ = false;
};

}  // namespace nandbed::lab
