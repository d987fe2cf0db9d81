#pragma once

#include <gtest/gtest.h>

#include <map>
#include <vector>

#include "config/random.h"
#include "ftl/ftl.h"

namespace nandbed::testing {

// A disk as plain memory. It sends each request to an FTL too, and knows what each sector may hold
// if the power fails, also in the middle of a request.
class DiskModel {
 public:
  // Starts from what the disk holds.
  explicit DiskModel(Ftl& ftl);

  IoStatus Write(Ftl& ftl, std::uint64_t offset, Bytes data);
  IoStatus Trim(Ftl& ftl, Range range);
  IoStatus Flush(Ftl& ftl);

  IoStatus Fill(Ftl& ftl, Random& random);
  // One request of a mixed load, some of it unaligned, most of it on a fifth of the disk.
  IoStatus Step(Ftl& ftl, Random& random);

  // Whether the disk holds exactly what was last written.
  ::testing::AssertionResult Matches(Ftl& ftl) const;
  // Whether each sector holds what was flushed or something written since. It must then keep that.
  ::testing::AssertionResult Survived(Ftl& ftl);

 private:
  void Change(std::uint64_t offset, Bytes data);

  ByteBuffer bytes_;
  std::map<std::uint64_t, std::vector<ByteBuffer>> earlier_;  // by sector, since the last flush
};

}  // namespace nandbed::testing
