#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/image/image_format.h"

namespace nandbed {

// The faults that wait in an image for their moment.
class ArmedFaults {
 public:
  explicit ArmedFaults(ImageState& state) : state_(state) {}

  [[nodiscard]] bool empty() const { return state_.fault_count == 0; }
  [[nodiscard]] std::span<Fault> all() const { return {state_.faults.data(), state_.fault_count}; }

  // Adds all or, throwing InputError, none. Each replaces an earlier one of its kind and place.
  void Arm(const std::vector<Fault>& faults);
  // Also disarms a power cut.
  void Clear();

  // These count one operation, and return whether a fault strikes it.
  [[nodiscard]] bool StrikesProgram(PageId page) {
    return Strikes(FaultKind::kFailProgram, FaultKind::kWeakPage, page.value);
  }
  [[nodiscard]] bool StrikesErase(BlockId block) {
    return Strikes(FaultKind::kFailErase, FaultKind::kWeakBlock, block.value);
  }
  [[nodiscard]] bool StrikesRead(PageId page) {
    return Strikes(std::nullopt, FaultKind::kGravePage, page.value);
  }

  [[nodiscard]] std::uint64_t most_read_flips() const;
  [[nodiscard]] TearMode tear_mode() const;

 private:
  bool Strikes(std::optional<FaultKind> anywhere, FaultKind here, std::uint32_t place);

  ImageState& state_;
};

}  // namespace nandbed
