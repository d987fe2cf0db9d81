#include <gmock/gmock.h>

#include <set>

#include "lab/crash/pending_writes.h"
#include "lab/crash/points.h"
#include "tests/support/seeds.h"

namespace nandbed::testing {
namespace {

using lab::PendingWrites;

TEST(PendingWrites, LeaveTheSameDiskInAnyOrder) {
  ForEachSeed(300, [](std::uint64_t seed) {
    Random random(seed);
    ByteBuffer model(600);
    ByteBuffer disk(model.size());
    PendingWrites cache(64);
    std::deque<ByteBuffer> writes;
    const auto empty = [&](std::size_t count) {
      const auto order = static_cast<PendingWrites::Order>(random.Below(3));
      for (const auto& [offset, data] : cache.Take(count, order, random.Fork(count)))
        Copy(data, MutableBytes(disk).subspan(offset));
    };
    for (std::uint8_t step = 1; step < 60; ++step) {
      const Range range{random.Below(450U), 1 + random.Below(150U)};
      const ByteBuffer& data = writes.emplace_back(range.length, step % 5 == 0 ? 0 : step);
      Copy(data, MutableBytes(model).subspan(range.offset));
      if (step % 10 == 0) {  // a trim, which goes straight to the disk
        empty(cache.CountThrough(range));
        Copy(data, MutableBytes(disk).subspan(range.offset));
      } else {
        cache.Add(range, step % 5 == 0 ? Bytes() : Bytes(data));
      }
      if (random.Below(10) == 0) empty(cache.size() / 2);
    }
    empty(cache.size());
    EXPECT_EQ(disk, model);
    EXPECT_EQ(cache.bytes(), 0U);
  });
}

TEST(PendingWrites, NewestFirstHoldsWithinAUnitToo) {
  PendingWrites cache(2048);
  for (const std::uint64_t offset : {0U, 512U, 8192U}) cache.Add({offset, 512}, {});
  std::vector<std::uint64_t> offsets;
  for (const auto& piece : cache.Take(3, PendingWrites::Order::kNewestFirst, Random(1)))
    offsets.push_back(piece.offset);
  EXPECT_THAT(offsets, ::testing::ElementsAre(8192, 512, 0));
}

TEST(CrashPoints, AreAllDifferentAndStartWithTheLandmarks) {
  ForEachSeed(300, [](std::uint64_t seed) {
    Random random(seed);
    lab::Landmarks landmarks{.operations = 1 + random.Below(400U)};
    landmarks.after_workload = 1 + random.Below(landmarks.operations);
    // A mark can come after the last operation.
    for (std::uint64_t operation = 1; operation <= landmarks.operations + 1; ++operation) {
      for (auto* list :
           {&landmarks.after_marks, &landmarks.after_flushes, &landmarks.before_flushes}) {
        if (list->size() < 4 && random.Below(40) == 0) list->push_back(operation);
      }
    }
    const std::uint64_t wanted = seed % 2 == 0 ? 30 : ~std::uint64_t{0};
    const std::vector<std::uint64_t> points = lab::ChoosePoints(landmarks, wanted);
    ASSERT_EQ(std::set(points.begin(), points.end()).size(),
              std::min(wanted, landmarks.operations));
    ASSERT_EQ(points.size(), std::min(wanted, landmarks.operations));
    EXPECT_LE(std::ranges::max(points), landmarks.operations);
    for (std::uint64_t operation = 1; operation <= landmarks.operations; ++operation) {
      if (landmarks.IsKey(operation)) {
        EXPECT_LT(std::ranges::find(points, operation) - points.begin(), 13);
      }
    }
  });
}

}  // namespace
}  // namespace nandbed::testing
