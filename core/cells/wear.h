#pragma once

#include <cstdint>
#include <optional>

#include "config/random.h"
#include "core/image/image.h"

namespace nandbed {

// How cells age: when a block wears out, and which stored bits go wrong. All of it is a function
// of the seed and the image's tables, with no state of its own. docs/reference/failures.md has the
// model.
class Wear {
 public:
  explicit Wear(Image& image);

  // Whether an erase, or the program of page `index`, fails in the block's present cycle.
  [[nodiscard]] bool IsWornOut(BlockId block, std::optional<std::uint32_t> index) const {
    return image_.state(block).erase_count > rated_cycles_ && IsPastEndurance(block, index);
  }

  // The cycles that it will last, which no FTL may know.
  [[nodiscard]] std::uint64_t EnduranceOf(BlockId block) const;

  // Puts the bit errors that are due by now into a stored page's cells.
  void Decay(PageId page, BlockId block) {
    const PageState& state = image_.state(page);
    const double stress = Stress(state, image_.state(block));
    if (stress > kHarmlessStress || state.weak_reads != 0) DecayUnder(stress, page, block);
  }

  // What the next read would find, without the read: the most errors that ageing has put into any
  // sector, and whether a weak page has given way meanwhile.
  [[nodiscard]] std::uint32_t ErrorsDue(PageId page) const;
  [[nodiscard]] bool HasOutlastedItsDay(const PageState& state) const;

  [[nodiscard]] std::uint32_t minute() const {
    return static_cast<std::uint32_t>(clock_ / std::chrono::minutes(1));
  }

 private:
  // Below this there are no errors, which keeps a young chip on the short path.
  static constexpr double kHarmlessStress = 0.02;

  // 1 when cycles, shelf time and reads all stand at their rated values. Only +, × and ÷, which
  // every machine rounds alike.
  [[nodiscard]] double Stress(const PageState& page, const BlockState& block) const {
    const double wear = block.erase_count * per_cycle_;
    const double use = (minute() - page.stored_minute) * per_minute_ +
                       static_cast<double>(block.reads) * per_read_;
    return wear_share_ * wear * wear + use * (0.25 + 0.75 * wear);
  }

  [[nodiscard]] std::uint64_t DrawEndurance(Random& random) const;
  [[nodiscard]] bool IsPastEndurance(BlockId block, std::optional<std::uint32_t> index) const;
  [[nodiscard]] std::uint32_t LevelUnder(double stress, BlockId block) const;
  void DecayUnder(double stress, PageId page, BlockId block);
  void FlipBetween(std::uint32_t from, std::uint32_t to, PageId page, Random random);

  Image& image_;
  const Duration& clock_;
  std::uint32_t rated_cycles_;
  double wear_share_;
  double per_cycle_;
  double per_minute_;
  double per_read_;
};

}  // namespace nandbed
