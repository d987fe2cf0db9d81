#pragma once

#include "lab/torture/rig.h"

namespace nandbed::torture {

// What is done to the chip from outside, between requests: injected faults and ageing.
class Incidents {
 public:
  Incidents(const Scenario& scenario, const FtlType& ftl, Rig& rig, Events& events, Random random);

  void Cause(Hazard hazard);
  void IdleForDays();

 private:
  void Age();
  void DisturbBlock();
  void FlipBits();
  void FailSome(FaultKind kind);
  void Inject(const Fault& fault);
  void Pass(std::uint32_t cycles, Duration time);
  // Whether one more block may be made to fail. If so, it is counted.
  [[nodiscard]] bool TakeFailure();
  // One that holds something, if such a one is soon found.
  [[nodiscard]] PageId PickPage();

  const Scenario& scenario_;
  const FtlType& ftl_;
  const Profile& profile_;
  Rig& rig_;
  Events& events_;
  Random random_;
  std::uint32_t failures_left_;
  std::uint32_t aged_percent_ = 0;  // of the ratings
};

}  // namespace nandbed::torture
