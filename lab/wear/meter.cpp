#include "lab/wear/meter.h"

#include <fmt/format.h>

#include <bit>

#include "config/units.h"
#include "device/tools/info.h"

namespace nandbed::lab {
namespace {

constexpr std::size_t kMostSamples = 400;
constexpr std::uint64_t kRequestsBetweenChecks = 256;
constexpr unsigned kFineBits = 5;

double Ratio(double above, double below) { return below == 0 ? 0 : above / below; }

template <typename T>
double Real(T value) {
  return static_cast<double>(value);
}

}  // namespace

void Latencies::Add(Duration time) {
  const auto ns = static_cast<std::uint64_t>(time.count());
  const auto shift = static_cast<unsigned>(std::bit_width(ns >> (kFineBits + 1)));
  ++counts_[(std::size_t{shift} << kFineBits) + (ns >> shift)];
  ++total_;
  longest_ = std::max(longest_, time);
}

Json Latencies::Describe() const {
  Json result{{"count", total_}};
  for (const auto& [name, share] :
       {std::pair("p50", 0.5), {"p90", 0.9}, {"p99", 0.99}, {"p999", 0.999}}) {
    std::size_t bucket = 0;
    for (std::uint64_t seen = counts_[0]; Real(seen) < share * Real(total_);)
      seen += counts_[++bucket];
    const std::size_t shift = std::max<std::size_t>(bucket >> kFineBits, 1) - 1;
    const std::uint64_t top = ((bucket - (shift << kFineBits) + 1) << shift) - 1;
    result[name] = std::min(top, static_cast<std::uint64_t>(longest_.count()));
  }
  result["max"] = longest_.count();
  return result;
}

Meter::Meter(Device& device, RunOptions options, std::string_view workload)
    : device_(device),
      options_(std::move(options)),
      start_(Counters()),
      life_(device, AccelerationFor(device.spec(), options_.accelerate), workload),
      sample_bytes_(device.profile().geometry.block_bytes()) {
  options_.accelerate = AccelerationFor(device.spec(), options_.accelerate);
  if (!device_.ReadOnlyReason().empty()) Stop("worn-out");
  if (allowance() == 0) Stop("writes");
  Sample();
}

void Meter::BeginWorkload() {
  life_.gauge().Restart();
  (void)life_.Sample();
}

void Meter::Stop(const std::string& reason) {
  if (stopped_.empty()) stopped_ = reason;
}

std::uint64_t Meter::allowance() const {
  return options_.write_bytes.value_or(~std::uint64_t{0}) - written_;
}

bool Meter::Write(std::uint64_t offset, Bytes data, bool timed) {
  const Duration start = Now();
  const bool done = Judge(device_.Write(offset, data));
  if (done && timed) write_times_.Add(Now() - start);
  if (done) {
    written_ += data.size();
    life_.gauge().NoteWrite({offset, data.size()});
  }
  if (allowance() == 0) Stop("writes");
  life_.NoteFirstFailure();
  if (written_ >= next_sample_) Sample();
  return done;
}

bool Meter::Read(std::uint64_t offset, MutableBytes data, bool timed) {
  const Duration start = Now();
  const bool done = Judge(device_.Read(offset, data));
  if (done && timed) read_times_.Add(Now() - start);
  return done;
}

bool Meter::Verify(std::uint64_t offset, MutableBytes data, bool timed) {
  const Duration start = Now();
  const bool done = Read(offset, data, timed);
  verifying_ += Now() - start;
  return done;
}

bool Meter::Judge(IoStatus status) {
  if (status == IoStatus::kUnreadable) ++unreadable_;
  if (status == IoStatus::kReadOnly) Stop("worn-out");
  if (status == IoStatus::kPowerOff) Stop("power-off");
  if (status == IoStatus::kHostFailure || status == IoStatus::kFtlFailure)
    throw Error(device_.file().name() + ": " + device_.Describe(status));
  const auto describe = [&] {
    const Json& last = series_.back();
    return fmt::format(
        "{} written, mean wear {:.1f}% of the rating, {} blocks worn out", FormatSize(written_),
        100 * last["erase_mean"].get<double>() / device_.profile().reliability.rated_cycles,
        last["grown_bad_blocks"].get<int>());
  };
  if (++requests_ % kRequestsBetweenChecks == 0 && !options_.keep_going(describe))
    Stop("interrupted");
  return status == IoStatus::kOk;
}

Duration Meter::Now() {
  return device_.WithArray([](Array& array) { return array.now(); });
}

ImageCounters Meter::Counters() {
  return device_.WithArray([](Array& array) { return array.image().counters(); });
}

void Meter::Sample() {
  const Json info = nandbed::Describe(device_);
  const ImageCounters now = Counters();
  series_.push_back({{"written_bytes", now.host.written_bytes},
                     {"estimated_bytes", life_.Sample()},
                     {"time_ns", now.flash.time.count()},
                     {"page_programs", now.flash.page_programs},
                     {"page_reads", now.flash.page_reads},
                     {"block_erases", now.flash.block_erases},
                     {"write_amplification", info["write_amplification"]},
                     {"erase_min", info["erase_count"]["min"]},
                     {"erase_mean", info["erase_count"]["mean"]},
                     {"erase_max", info["erase_count"]["max"]},
                     {"grown_bad_blocks", info["bad_blocks"]["grown"].size()},
                     {"corrected_bits", now.ecc.corrected_bits},
                     {"uncorrectable", now.ecc.uncorrectable}});
  if (series_.size() > kMostSamples) {
    for (std::size_t i = 1; 2 * i < series_.size(); ++i) series_[i] = std::move(series_[2 * i]);
    series_.resize(series_.size() / 2 + 1);
    sample_bytes_ *= 2;
  }
  next_sample_ = written_ + sample_bytes_;
}

Json Meter::Finish(Json run) {
  if (device_.Flush(false) == IoStatus::kPowerOff) stopped_ = "power-off";
  life_.NoteFirstFailure();
  Sample();
  const ImageCounters now = Counters();
  const Profile& profile = device_.profile();
  const double seconds = std::chrono::duration<double>(now.flash.time - start_.flash.time).count();
  run["stopped"] = stopped_;
  run["accelerate"] = options_.accelerate;
  run["written_bytes"] = written_;
  run["read_bytes"] = now.host.read_bytes - start_.host.read_bytes;
  run["write_amplification"] = Ratio(
      Real(now.flash.page_programs - start_.flash.page_programs) * profile.geometry.page_bytes,
      Real(written_));
  run["emulated_seconds"] = seconds;
  run["written_bytes_per_second"] =
      Ratio(Real(written_), seconds - std::chrono::duration<double>(verifying_).count());
  run["energy_joules"] = EnergyJoules(profile, now) - EnergyJoules(profile, start_);
  run["unreadable_requests"] = unreadable_;
  run["write_latency_ns"] = write_times_.Describe();
  run["read_latency_ns"] = read_times_.Describe();

  Json results = nandbed::Describe(device_, true);
  results["run"] = std::move(run);
  results["life"] = life_.Describe(options_.bytes_per_day, warnings_);
  results["warnings"] = warnings_;
  results["series"] = series_;
  return results;
}

bool Failed(const Json& results) {
  const Json& run = results.at("run");
  return run.at("stopped") == "power-off" || run.at("unreadable_requests") != 0 ||
         run.value("wrong_sectors", 0) != 0;
}

}  // namespace nandbed::lab
