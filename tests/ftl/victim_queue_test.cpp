#include "ftl/page/victim_queue.h"

#include "tests/support/seeds.h"

namespace nandbed::page_ftl {
namespace {

struct Closed {
  BlockId block;
  std::uint32_t live;
  int time;
};

// Higher is better.
double Score(const Closed& closed, GcPolicy policy, int now) {
  const double age = now - closed.time;
  if (policy == GcPolicy::kFifo) return age;
  if (policy == GcPolicy::kGreedy) return -1e6 * closed.live + age;
  return closed.live == 0 ? 1e9 + age : age * (8 - closed.live) / closed.live;
}

void ExpectBest(VictimQueue& queue, const std::vector<Closed>& model, GcPolicy policy, int now) {
  std::optional<double> best;
  std::optional<double> picked;
  const std::optional<BlockId> choice = queue.Pick(policy);
  for (const Closed& closed : model) {
    if (closed.live < 8) best = std::max(best.value_or(-1e18), Score(closed, policy, now));
    if (closed.block == choice) picked = Score(closed, policy, now);
  }
  EXPECT_EQ(picked, best);
}

TEST(VictimQueue, PicksWhatASearchOfAllBlocksWould) {
  testing::ForEachSeed(20, [](std::uint64_t seed) {
    Random random(seed);
    VictimQueue queue({.pages_per_block = 8, .blocks = 70});
    std::vector<Closed> model;
    int now = 0;
    for (int step = 0; step < 3000; ++step) {
      const BlockId block(random.Below(70U));
      const auto found = std::ranges::find(model, block, &Closed::block);
      ASSERT_EQ(queue.Contains(block), found != model.end());
      if (found == model.end()) {
        model.push_back({block, 4 + random.Below(5U), now++});
        queue.Add(block, model.back().live);
      } else if (found->live == 0 || random.Below(3) == 0) {
        queue.Remove(block, found->live);
        model.erase(found);
      } else {
        queue.NoteLoss(block, --found->live);
      }
      for (const auto& [name, policy] : kGcPolicies.entries) ExpectBest(queue, model, policy, now);
    }
  });
}

}  // namespace
}  // namespace nandbed::page_ftl
