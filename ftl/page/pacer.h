#pragma once

#include "ftl/page/collector.h"
#include "ftl/page/heat_sorter.h"

namespace nandbed::page_ftl {

// Collects a few pages before each of the host's writes, so that none waits for a whole block. If
// it falls too far behind, or few blocks are spare, whole blocks are collected after all.
class Pacer final : public Collector {
 public:
  explicit Pacer(const Parts& parts) : Collector(parts), sorter_(map_, geometry_) {}

  [[nodiscard]] bool Step() override;
  [[nodiscard]] std::optional<Stream> StreamFor(LogicalPage page) override {
    return sorter_.ForWrite(page);
  }

 private:
  struct Victim {
    BlockId block;
    std::uint32_t erases = 0;  // if they change, it has been emptied and used again
    bool cold = false;
  };

  [[nodiscard]] bool Paces() const override;
  [[nodiscard]] std::uint32_t LeastFree() const;
  // Free blocks that are lacking.
  [[nodiscard]] std::uint32_t Lag() const;
  [[nodiscard]] Heat HeatsToUse() const;
  [[nodiscard]] std::optional<Victim> CurrentVictim();
  [[nodiscard]] bool MovePages(std::size_t count);

  HeatSorter sorter_;
  std::optional<Victim> victim_;
  // The count of erases when nothing was left to collect, which stays so until a block is taken.
  std::optional<std::uint64_t> idle_at_;
  // Due at once, or short runs would never level.
  std::uint32_t steps_since_levelling_ = geometry_.pages_per_block;
};

}  // namespace nandbed::page_ftl
