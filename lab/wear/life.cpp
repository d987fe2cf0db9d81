#include "lab/wear/life.h"

#include <fmt/format.h>

#include "config/units.h"

namespace nandbed::lab {
namespace {

// The factor that leaves each block enough erases. Wear that is even only on average needs more of
// them, since acceleration magnifies its scatter.
std::uint32_t SafeAcceleration(const ImageSpec& spec) {
  const FtlType* type = FindFtl(spec.ftl);
  const std::uint32_t erases = type != nullptr && !type->limits.erase_counts ? 1000 : 200;
  return std::max(spec.profile.reliability.rated_cycles / erases, 1U);
}

std::uint64_t WholeBytes(double bytes) {
  return static_cast<std::uint64_t>(std::clamp(bytes, 0.0, 0x1p62));
}

std::size_t CountWornBlocks(Device& device) {
  return device.WithArray([](Array& array) {
    const std::span blocks(&array.image().state(BlockId()), array.profile().geometry.blocks);
    return static_cast<std::size_t>(
        std::ranges::count(blocks, FailureCause::kWornOut, &BlockState::cause));
  });
}

Json Figure(std::uint64_t bytes, std::uint64_t written, bool measured) {
  return {{"bytes", bytes},
          {"basis", measured ? "measured" : "extrapolated"},
          {"written_bytes", written}};
}

}  // namespace

std::uint32_t ParseAccelerationOrAuto(std::string_view text) {
  return Lower(Trim(text)) == "auto" ? kAutoAcceleration : ParseAcceleration(text);
}

std::uint32_t AccelerationFor(const ImageSpec& spec, std::uint32_t wanted) {
  return wanted != kAutoAcceleration ? wanted : SafeAcceleration(spec);
}

LifeAccount::LifeAccount(Device& device, std::uint32_t accelerate, std::string_view workload)
    : device_(device),
      accelerate_(accelerate),
      start_(Counters()),
      gauge_(device),
      worn_blocks_(CountWornBlocks(device)) {
  std::uint64_t hash = 1;
  for (const char c : workload) hash = Mix(hash + static_cast<std::uint8_t>(c));
  if (hash == start_.life.workload) return;
  dead_before_ = !device.ReadOnlyReason().empty();
  if (dead_before_) return;
  // What little a format or a filesystem has written is counted in, as it always is in use.
  const Profile& profile = device.profile();
  const std::uint64_t before = start_.host.written_bytes + start_.life.skipped_bytes;
  const bool as_new =
      before / device.disk_bytes() < std::max(profile.reliability.rated_cycles / 200, 1U);
  device.WithArray([&](Array& array) {
    LifeCounters& life = array.image().counters().life;
    life.workload = hash;
    life.workload_start = as_new ? 0 : before;
  });
}

ImageCounters LifeAccount::Counters() {
  return device_.WithArray([](Array& array) { return array.image().counters(); });
}

void LifeAccount::NoteFirstFailure() {
  const bool due = device_.WithArray([](Array& array) {
    const LifeCounters& life = array.image().counters().life;
    return life.first_failure_bytes != 0 && life.first_failure_estimate == 0;
  });
  if (!due) return;
  (void)Sample();
  device_.WithArray([](Array& array) {
    LifeCounters& life = array.image().counters().life;
    life.first_failure_estimate = life.first_failure_bytes + life.skipped_bytes;
  });
}

// Each erase stands for `accelerate_` of them, and each of those for as many bytes as an erase
// takes at the settled pace. Once blocks wear out the pace falls, and then each byte stands for
// that many.
std::uint64_t LifeAccount::Sample() {
  const std::uint64_t written = Counters().host.written_bytes;
  double skipped = 0;
  if (at_first_failure_) {
    skipped = at_first_failure_->second +
              static_cast<double>(written - at_first_failure_->first) *
                  (accelerate_ * gauge_.pace().value_or(PaceGauge::Pace()).hastening - 1);
  } else {
    gauge_.Sample(written);
    const auto own = static_cast<double>(written - start_.host.written_bytes);
    const std::optional<PaceGauge::Pace> pace = gauge_.pace();
    const auto erases =
        static_cast<double>(Counters().flash.block_erases - start_.flash.block_erases);
    skipped = accelerate_ == 1 ? 0
              : pace           ? std::max(erases * accelerate_ * pace->bytes_per_erase - own, 0.0)
                               : own * (accelerate_ - 1);
    if (CountWornBlocks(device_) != worn_blocks_) at_first_failure_ = {written, skipped};
  }
  // So that a run that is killed has still counted most of what it skipped.
  return written + device_.WithArray([&](Array& array) {
    return array.image().counters().life.skipped_bytes =
               start_.life.skipped_bytes + WholeBytes(skipped);
  });
}

Json LifeAccount::DescribeEnd(Json& warnings) {
  const ImageCounters now = Counters();
  const std::uint64_t written = now.host.written_bytes;
  const std::uint64_t so_far = written + now.life.skipped_bytes - now.life.workload_start;
  Json unknown{{"bytes", nullptr}, {"basis", "too-short"}, {"written_bytes", written}};
  if (dead_before_) {
    warnings.push_back("the chip was worn out before this workload began, so nothing was measured");
    return unknown;
  }
  if (now.life.workload_start != 0)
    warnings.push_back(
        fmt::format("the chip had taken {} before this workload, whose life is counted from there",
                    FormatSize(now.life.workload_start)));
  if (accelerate_ > 2 * SafeAcceleration(device_.spec()))
    warnings.push_back(
        fmt::format("an acceleration of {} leaves each block few erases, so the life may be off by "
                    "more than 10%; use auto",
                    accelerate_));
  const bool plugin = device_.spec().ftl.is_plugin();
  if (plugin && accelerate_ != 1)
    warnings.push_back(
        "the life is a guess: a plug-in does not know that wear is accelerated, so it "
        "may level wear less evenly than it would");
  if (!device_.ReadOnlyReason().empty())
    return Figure(so_far, written, now.life.skipped_bytes == 0);
  if (plugin) {
    warnings.push_back("only the plug-in knows when its disk will be worn out; run it to the end");
    return unknown;
  }

  const std::uint64_t lacking = gauge_.BytesLacking();
  const std::optional<PaceGauge::Pace> pace = gauge_.pace();
  const std::optional<double> left =
      pace && lacking == 0 ? ForecastBytes(device_, *pace, accelerate_) : std::nullopt;
  if (left) return Figure(so_far + WholeBytes(*left), written, false);
  if (lacking == 0) {
    warnings.push_back("wear is too uneven to forecast the chip's life; run it to the end");
  } else {
    unknown["more_bytes"] = lacking;
    warnings.push_back(
        fmt::format("too short to tell the chip's life, since garbage collection had not settled; "
                    "that takes one run of about {} more",
                    FormatSize(lacking)));
  }
  return unknown;
}

void LifeAccount::AddYears(Json& life, double bytes_per_day, Json& warnings) const {
  life["bytes_per_day"] = WholeBytes(bytes_per_day + 0.5);
  life["years"] = nullptr;
  if (life["end"]["bytes"].is_null()) return;
  const double years = life["end"]["bytes"].get<double>() / bytes_per_day / 365;
  const double retention =
      std::chrono::duration<double>(device_.profile().ageing.retention) / std::chrono::days(365);
  life["years"] = years;
  life["retention_years"] = retention;
  if (years > retention)
    warnings.push_back(
        fmt::format("{:.3g} years is the limit of wear alone; the part keeps resting data for only "
                    "{:.3g} years",
                    years, retention));
}

Json LifeAccount::Describe(std::optional<double> bytes_per_day, Json& warnings) {
  const LifeCounters counters = Counters().life;
  Json life{{"first_worn_block", nullptr}, {"end", DescribeEnd(warnings)}};
  if (!dead_before_ && counters.first_failure_estimate > counters.workload_start) {
    life["first_worn_block"] = Figure(
        counters.first_failure_estimate - counters.workload_start, counters.first_failure_bytes,
        counters.first_failure_estimate == counters.first_failure_bytes);
  }
  if (bytes_per_day) AddYears(life, *bytes_per_day, warnings);
  return life;
}

}  // namespace nandbed::lab
