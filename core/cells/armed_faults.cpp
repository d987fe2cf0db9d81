#include "core/cells/armed_faults.h"

#include <fmt/format.h>

#include <algorithm>

namespace nandbed {

void ArmedFaults::Arm(const std::vector<Fault>& faults) {
  std::vector<Fault> list(all().begin(), all().end());
  for (const Fault& fault : faults) {
    const bool counted =
        fault.kind == FaultKind::kFailProgram || fault.kind == FaultKind::kFailErase;
    std::erase_if(list, [&](const Fault& old) {
      return old.kind == fault.kind && old.place == fault.place &&
             (!counted || old.amount == fault.amount);
    });
    const bool setting = fault.kind == FaultKind::kBitFlips || fault.kind == FaultKind::kTear;
    if (!setting || fault.amount != 0) list.push_back(fault);
    if (list.size() > ImageState::kMaxFaults) {
      throw InputError(fmt::format("at most {} faults can be armed", ImageState::kMaxFaults));
    }
  }
  std::ranges::copy(list, state_.faults.begin());
  state_.fault_count = static_cast<std::uint32_t>(list.size());
}

void ArmedFaults::Clear() {
  state_.fault_count = 0;
  state_.cut_after = 0;
}

bool ArmedFaults::Strikes(std::optional<FaultKind> anywhere, FaultKind here, std::uint32_t place) {
  bool strikes = false;
  for (Fault& fault : all()) {
    if (fault.kind == anywhere) {
      strikes |= --fault.amount == 0;
    } else if (fault.kind == here && fault.place == place) {
      strikes |= fault.amount == 0;
      if (fault.amount != 0) --fault.amount;
    }
  }
  if (strikes) {
    const auto spent = [&](const Fault& fault) {
      return fault.kind == anywhere && fault.amount == 0;
    };
    const auto end = std::remove_if(all().begin(), all().end(), spent);
    state_.fault_count = static_cast<std::uint32_t>(end - all().begin());
  }
  return strikes;
}

std::uint64_t ArmedFaults::most_read_flips() const {
  const auto found = std::ranges::find(all(), FaultKind::kBitFlips, &Fault::kind);
  return found == all().end() ? 0 : found->amount;
}

TearMode ArmedFaults::tear_mode() const {
  const auto found = std::ranges::find(all(), FaultKind::kTear, &Fault::kind);
  return found == all().end() ? TearMode::kWeak : static_cast<TearMode>(found->amount);
}

}  // namespace nandbed
