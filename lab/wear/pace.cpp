#include "lab/wear/pace.h"

#include <cmath>
#include <limits>

namespace nandbed::lab {
namespace {

constexpr std::size_t kMostReadings = 512;
// Erases of each block of the busiest pool.
constexpr double kLeastPasses = 6;
// Of the pace, from the run's second quarter to its second half.
constexpr double kMostDrift = 0.04;

// Of the most worn block over the mean, as a share of the rating.
constexpr double kMostLead = 0.08;

double Between(double from, double to, double share) { return from + (to - from) * share; }

// The amplification of collection, beyond 1, grows as the room for it shrinks.
double BytesUntilTooFewAreGood(std::vector<double> cycles_left, const WearOutlook::Pool& pool,
                               double bytes_per_erase, const ImageSpec& spec) {
  const auto block_bytes = static_cast<double>(spec.profile.geometry.block_bytes());
  const double not_collected = 3.0 * spec.planes;  // the blocks that are open, or free
  std::ranges::sort(cycles_left, std::greater<>());
  const auto room = [&] {
    return std::max(static_cast<double>(cycles_left.size()) - pool.filled - not_collected, 1.0);
  };
  const double first_room = room();
  const double amplification = std::max(block_bytes / bytes_per_erase, 1.0);
  double bytes = 0;
  for (double used = 0; !cycles_left.empty() && cycles_left.size() >= pool.needed;
       cycles_left.pop_back()) {
    const double step = std::max(cycles_left.back() - used, 0.0);
    const double slowing =
        pool.filled == 0 ? 1 : (1 + (amplification - 1) * first_room / room()) / amplification;
    bytes += step * static_cast<double>(cycles_left.size()) * bytes_per_erase / slowing;
    used += step;
  }
  return bytes;
}

}  // namespace

PaceGauge::PaceGauge(Device& device)
    : device_(device),
      outlook_(device.Outlook()),
      erases_before_(device.WithArray(
          [](Array& array) { return array.image().counters().flash.block_erases; })),
      touched_(DivideUp<std::uint64_t>(device.disk_bytes(), device.unit_bytes())) {}

void PaceGauge::NoteWrite(Range range) {
  const std::uint32_t unit = device_.unit_bytes();
  for (std::uint64_t at = range.offset / unit; at * unit < range.end(); ++at) {
    if (!touched_[at]) first_bytes_ += unit;
    touched_[at] = true;
  }
}

void PaceGauge::Restart() {
  readings_.clear();
  touched_.assign(touched_.size(), false);
  first_bytes_ = 0;
}

double PaceGauge::CountErases() {
  const WearOutlook now = device_.Outlook();
  if (!now.pools.empty()) outlook_ = now;  // with the power off, it knows nothing
  const std::uint64_t erases =
      device_.WithArray([](Array& array) { return array.image().counters().flash.block_erases; });
  return static_cast<double>(erases - erases_before_) - outlook_.surplus_erases;
}

std::vector<double> PaceGauge::CyclesByPool() {
  return device_.WithArray([&](Array& array) {
    std::vector<double> cycles;
    for (const WearOutlook::Pool& pool : outlook_.pools) {
      double& sum = cycles.emplace_back();
      for (BlockId block = pool.first; block < pool.end; ++block)
        sum += array.image().state(block).erase_count;
    }
    return cycles;
  });
}

void PaceGauge::Sample(std::uint64_t written) {
  readings_.push_back({static_cast<double>(written), CountErases(), outlook_.surplus_erases,
                       first_bytes_, CyclesByPool()});
  if (readings_.size() <= kMostReadings) return;
  for (std::size_t i = 1; 2 * i < readings_.size(); ++i) readings_[i] = std::move(readings_[2 * i]);
  readings_.resize(readings_.size() / 2 + 1);
}

const PaceGauge::Reading& PaceGauge::At(double share) const {
  const double bytes = Between(readings_.front().bytes, readings_.back().bytes, share);
  return *std::prev(std::ranges::upper_bound(readings_, bytes, {}, &Reading::bytes));
}

std::optional<PaceGauge::Pace> PaceGauge::pace() const {
  if (readings_.empty()) return std::nullopt;
  const Reading& from = At(0.5);
  const Reading& to = readings_.back();
  if (to.erases <= from.erases || to.bytes <= from.bytes) return std::nullopt;
  Pace pace{(to.bytes - from.bytes) / (to.erases - from.erases),
            1 + (to.surplus - from.surplus) / (to.erases - from.erases)};
  double sum = 0;
  for (std::size_t pool = 0; pool < to.cycles.size(); ++pool)
    sum += pace.shares.emplace_back(to.cycles[pool] - from.cycles[pool]);
  for (double& share : pace.shares) share /= std::max(sum, 1.0);
  return pace;
}

std::uint64_t PaceGauge::BytesLacking() const {
  const Geometry& geometry = device_.profile().geometry;
  const std::optional<Pace> now = pace();
  if (!now || now->shares.empty())
    return static_cast<std::uint64_t>(kLeastPasses * geometry.blocks *
                                      static_cast<double>(geometry.block_bytes()));
  const Reading& start = readings_.front();
  const Reading& half = At(0.5);
  const Reading& end = readings_.back();
  const double length = end.bytes - start.bytes;
  const auto busiest = std::ranges::max_element(now->shares);
  const WearOutlook::Pool& pool =
      outlook_.pools[static_cast<std::size_t>(busiest - now->shares.begin())];
  const double blocks = pool.end.value - pool.first.value;
  double lacking =
      (kLeastPasses * blocks / std::max(*busiest, 1e-9) - (end.erases - start.erases)) *
      now->bytes_per_erase;

  // Data that is seldom written leaves holes slowly, and collection gets dearer until they have
  // taken up the spare room.
  if (const double lately = end.first_bytes - half.first_bytes; pool.filled != 0 && lately > 0) {
    const double holes = std::min(2 * (blocks - pool.filled), 0.6 * pool.filled) *
                         static_cast<double>(geometry.block_bytes());
    lacking = std::max(lacking, (holes - half.first_bytes) / lately * length);
  }
  const Reading& quarter = At(0.25);
  const double earlier = (half.bytes - quarter.bytes) / std::max(half.erases - quarter.erases, 1.0);
  if (std::abs(earlier / now->bytes_per_erase - 1) > kMostDrift)
    lacking = std::max(lacking, length);
  return lacking <= 0 ? 0 : static_cast<std::uint64_t>(std::clamp(lacking, length / 4, 0x1p62));
}

std::optional<double> ForecastBytes(Device& device, const PaceGauge::Pace& pace,
                                    std::uint32_t accelerate) {
  const WearOutlook outlook = device.Outlook();
  if (outlook.pools.empty() || outlook.pools.size() != pace.shares.size()) return std::nullopt;
  return device.WithArray([&](Array& array) -> std::optional<double> {
    double bytes = std::numeric_limits<double>::infinity();
    for (std::size_t i = 0; i < outlook.pools.size(); ++i) {
      const WearOutlook::Pool& pool = outlook.pools[i];
      std::vector<double> cycles_left;
      double worn = 0;
      double most_worn = 0;
      for (BlockId block = pool.first; block < pool.end; ++block) {
        if (!array.image().IsUsable(block)) continue;
        cycles_left.push_back(
            static_cast<double>(std::min(array.wear().EnduranceOf(block),
                                         array.wear().EnduranceOf(array.image().TwinOf(block)))));
        worn += array.image().state(block).erase_count;
        most_worn = std::max<double>(most_worn, array.image().state(block).erase_count);
      }
      const double lead = most_worn - worn / static_cast<double>(cycles_left.size());
      if (lead > kMostLead * array.profile().reliability.rated_cycles + 2 * accelerate)
        return std::nullopt;
      // Levelling will bring them all to the same count.
      for (double& cycles : cycles_left) cycles -= worn / static_cast<double>(cycles_left.size());
      if (pace.shares[i] > 0)
        bytes = std::min(
            bytes, BytesUntilTooFewAreGood(cycles_left, pool, pace.bytes_per_erase / pace.shares[i],
                                           array.image().spec()));
    }
    return bytes;
  });
}

}  // namespace nandbed::lab
