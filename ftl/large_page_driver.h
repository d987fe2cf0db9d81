#pragma once

#include "core/ecc/bch.h"
#include "core/nand_bus.h"
#include "ftl/nand.h"

namespace nandbed {

// Drives a large-page chip by bus cycles alone. The spare is laid out as Linux's software BCH
// lays it out: two bytes for the bad-block mark, the tag, then each sector's parity.
class LargePageDriver final : public Nand {
 public:
  // Resets the chip and checks its ID. Throws InputError if the spare is too small for the ECC.
  LargePageDriver(NandBus& bus, const Profile& profile);

  [[nodiscard]] const Profile& profile() const override { return profile_; }
  [[nodiscard]] std::uint32_t tag_bytes() const override { return parity_offset_ - kMarkBytes; }
  [[nodiscard]] std::optional<std::uint32_t> Read(PageId page, MutableBytes data,
                                                  MutableBytes tag) override;
  void ReadTag(PageId page, MutableBytes tag) override;
  [[nodiscard]] bool Program(PageId page, Bytes data, Bytes tag) override;
  [[nodiscard]] bool Erase(BlockId block) override;
  [[nodiscard]] bool IsMarkedBad(BlockId block, MarkScan scan) override;

 private:
  static constexpr std::uint32_t kMarkBytes = 2;

  void Identify();
  void StartRead(PageId page, std::uint32_t column);
  [[nodiscard]] bool Succeeded();
  [[nodiscard]] MutableBytes ParityOf(SectorId sector);

  NandBus& bus_;
  const Profile& profile_;
  Bch bch_;
  std::uint32_t parity_offset_;
  ByteBuffer spare_;
};

}  // namespace nandbed
