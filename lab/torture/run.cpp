#include "lab/torture/run.h"

#include <cstring>

#include "lab/torture/incidents.h"

namespace nandbed::torture {
namespace {

// A run ends with whichever of these comes first.
constexpr std::uint64_t kCutsInARun = 200;
constexpr std::uint64_t kRequestsInARun = 1500;

// Requests that a worn-out disk still gets.
constexpr std::uint64_t kRequestsWhenWornOut = 30;

// Chooses what happens next.
class Run {
 public:
  Run(const Scenario& scenario, const FtlType& ftl, Events& events, Tally& tally)
      : scenario_(scenario),
        ftl_(ftl),
        events_(events),
        tally_(tally),
        random_(Random(scenario.chip.spec.seed).Fork(2)),
        rig_(scenario, ftl, events),
        incidents_(scenario, ftl, rig_, events, random_.Fork(3)),
        to_come_(scenario.incidents) {}

  void Perform() {
    Fill(scenario_.filled_percent);
    ArmCut();
    for (std::uint64_t grace = kRequestsWhenWornOut; Permille() < 1000 && grace > 0;) {
      while (!to_come_.empty() && to_come_.back().when <= Permille()) {
        Cause(to_come_.back().hazard);
        to_come_.pop_back();
        RestorePower();
      }
      Request();
      RestorePower();
      if (rig_.worn_out()) --grace;
    }
    Finish();
  }

 private:
  [[nodiscard]] bool Has(Hazard hazard) const { return scenario_.hazards.Has(hazard); }
  [[nodiscard]] std::uint64_t Permille() const {
    return std::max(1000 * tally_.cuts / kCutsInARun, 1000 * tally_.requests / kRequestsInARun);
  }

  void Request() {
    ++tally_.requests;
    std::uint32_t draw = random_.Below(100 + scenario_.reads + scenario_.flushes + scenario_.trims +
                                       scenario_.restarts);
    const auto drawn = [&](std::uint32_t weight) {
      return std::exchange(draw, draw - weight) < weight;
    };
    if (drawn(scenario_.flushes)) return Flush();
    if (drawn(scenario_.restarts)) return Restart();
    const DiskSector first = PickSector();
    const std::uint32_t count = PickCount(first);
    if (drawn(scenario_.reads)) return rig_.Read(first, count);
    if (drawn(scenario_.trims)) return Trim(first, count);
    if (!OneIn(random_, 16)) return rig_.Write(first, NewData(count));
    const std::uint32_t offset = random_.Below(kSectorBytes);
    const std::uint32_t length = 1 + random_.Below(kSectorBytes - offset);
    rig_.Patch(first, offset, NewData(1).first(length));
  }

  void Flush() {
    AimCut(4);
    rig_.Flush();
  }

  void Trim(DiskSector first, std::uint32_t count) {
    if (!OneIn(random_, 12)) return rig_.Trim(first, count);
    // A large trim frees whole blocks at once.
    const DiskSector start = OneIn(random_, 2) ? first : DiskSector();
    rig_.Trim(start, rig_.sectors() - start.value);
    if (rig_.powered() && !OneIn(random_, 4)) {
      AimCut(1);
      rig_.Flush();
    }
    RestorePower();
    if (OneIn(random_, 2)) Fill(scenario_.filled_percent);
  }

  void Restart() {
    AimCut(4);
    const std::uint64_t cuts = rig_.cuts();
    const bool orderly = !OneIn(random_, 3);
    rig_.Restart(orderly, Access::kMaintain);
    if (rig_.powered() && rig_.cuts() != cuts) ArmCut();
  }

  void Cause(Hazard hazard) {
    if (hazard == Hazard::kReadOnly) return UseReadOnly();
    if (hazard == Hazard::kHostCrash) return CrashHost();
    incidents_.Cause(hazard);
  }

  void CrashHost() {
    rig_.ExpectHostCrash(Random(random_.Next()), 1 + random_.Below(8U));
    ArmCut();
    try {
      for (std::uint32_t left = random_.Below(OneOf(random_, {4U, 60U})); left > 0; --left) {
        // Many writes with no flush make collection reuse the blocks that flushed data was in.
        OneIn(random_, 4) ? Request() : WriteSomewhere();
        RestorePower();
        if (OneIn(random_, 32)) rig_.WriteBackSome();
      }
    } catch (const HostCrashed&) {
      events_.Add("the host stops during a sync");
    }
    rig_.RestartHost();
    ++tally_.host_crashes;
    ArmCut();
    rig_.PowerOn();
    RestorePower();
    ReadAll();
  }

  void WriteSomewhere() {
    const DiskSector first = PickSector();
    rig_.Write(first, NewData(PickCount(first)));
  }

  void UseReadOnly() {
    if (Has(Hazard::kCuts) && OneIn(random_, 2)) {  // straight after a cut, with no repair
      rig_.ArmCut(MayCut() ? 1 + random_.Below(4U) : 0);
      rig_.Write(PickSector(), NewData(1));
      if (rig_.powered()) rig_.Flush();
    }
    rig_.Restart(OneIn(random_, 2), Access::kReadOnly);
    ReadAll();
    rig_.Write(PickSector(), NewData(1));
    ArmCut();
    rig_.Restart(true, Access::kMaintain);
  }

  void RestorePower() {
    for (bool shaken = false; !rig_.powered();) {
      if (Has(Hazard::kIdle) && OneIn(random_, shaken ? 2 : 6)) incidents_.IdleForDays();
      ArmCut();
      shaken = aftershocks_ != 0 && MayCut();
      if (shaken) {
        --aftershocks_;
        rig_.ArmCut(1 + random_.Below(2U));
      }
      rig_.PowerOn();
      if (rig_.powered() && OneIn(random_, 12)) ReadAll();
    }
    tally_.cuts = rig_.cuts();
  }

  [[nodiscard]] bool MayCut() const {
    return Has(Hazard::kCuts) && rig_.cuts() < kCutsInARun &&
           (ftl_.limits.spare_blocks_for_cuts == 0 ||
            rig_.SpareBlocks() >= std::int64_t{ftl_.limits.spare_blocks_for_cuts} + rig_.graves());
  }

  void ArmCut() {
    const bool storm = random_.Below(100U) < scenario_.storm_percent;
    // Where a write takes many operations, so does a recovery.
    const std::uint32_t unit = rig_.device().unit_bytes() / rig_.image().geometry().page_bytes;
    const std::uint32_t reach = storm ? unit + 3 : scenario_.cut_reach + 2 * unit;
    rig_.ArmCut(MayCut() ? 1 + random_.Below(reach) : 0);
  }

  // At a flush or a close, which few cuts would meet by chance, and then at its recovery.
  void AimCut(std::uint32_t one_in) {
    if (!OneIn(random_, one_in) || !MayCut()) return;
    rig_.ArmCut(1 + random_.Below(4U));
    aftershocks_ = random_.Below(3U);
  }

  // The disk must still hold everything once weak pages have given way, and take all of it anew.
  void Finish() {
    rig_.ArmCut(0);
    ReadAll();
    rig_.Flush();
    if (Has(Hazard::kIdle)) incidents_.IdleForDays();
    rig_.Restart(true, Access::kMaintain);
    ReadAll();
    Fill(100);
    ReadAll();
  }

  void Fill(std::uint32_t percent) {
    const std::uint64_t armed = std::exchange(rig_.image().state().cut_after, 0);
    const std::uint32_t count = rig_.sectors() * percent / 100;
    if (count != 0) rig_.Write(DiskSector(), NewData(count));
    rig_.Flush();
    rig_.ArmCut(armed);
  }

  void ReadAll() { rig_.Read(DiskSector(), rig_.sectors()); }

  DiskSector PickSector() {
    const bool hot = random_.Below(100U) < scenario_.hot_percent;
    const std::uint32_t sector = random_.Below(hot ? rig_.sectors() / 16 + 1 : rig_.sectors());
    const std::uint32_t grain = OneIn(random_, 4) ? 1 : rig_.image().geometry().sectors_per_page();
    return DiskSector(sector / grain * grain);
  }

  std::uint32_t PickCount(DiskSector first) {
    return 1 + random_.Below(std::min(scenario_.longest_request, rig_.sectors() - first.value));
  }

  // Some of it looks like an erased page or a hole, or nearly so.
  Bytes NewData(std::uint32_t sectors) {
    const std::uint32_t kind = random_.Below(sectors > scenario_.longest_request ? 1U : 24U);
    data_.assign(std::size_t{sectors} * kSectorBytes, kind % 2 == 0 ? 0 : 0xFF);
    if (kind >= 22) return data_;
    const std::size_t step = kind >= 20 ? kSectorBytes : sizeof(std::uint64_t);
    for (std::size_t at = 0; at < data_.size(); at += step) {
      const std::uint64_t word = random_.Next();
      std::memcpy(&data_[at], &word, sizeof word);
      // With no checksum, only the ECC would notice a tear, and a byte of zeros leaves it blank.
      if (kind == 21 && !ftl_.limits.checksums) {
        std::fill_n(&data_[at], sizeof word, 0xFF);
        data_[at + word % kSectorBytes] = 0;
      }
    }
    return data_;
  }

  const Scenario& scenario_;
  const FtlType& ftl_;
  Events& events_;
  Tally& tally_;
  Random random_;
  Rig rig_;
  Incidents incidents_;
  std::vector<Scenario::Incident> to_come_;
  std::uint32_t aftershocks_ = 0;
  ByteBuffer data_;
};

}  // namespace

Outcome RunOne(const Target& target, Hazards allowed, std::uint64_t seed,
               const Listeners& listeners) {
  const Scenario scenario = DrawScenario(target, allowed, seed);
  Outcome outcome{.tally = {.runs = 1}};
  Events events(listeners);
  events.Add(Describe(scenario));
  try {
    Run(scenario, *target.ftl, events, outcome.tally).Perform();
  } catch (const BeyondRepair&) {
    events.Add("the faults have destroyed the FTL's own tables");
  } catch (const Finding& finding) {
    outcome.tally.failures = 1;
    outcome.failure = {
        finding.what(), Describe(scenario), {events.latest().begin(), events.latest().end()}};
  }
  return outcome;
}

}  // namespace nandbed::torture
