#pragma once

#include <optional>

#include "core/ecc/bch.h"
#include "ftl/drivers/cache_read.h"
#include "ftl/drivers/raw_driver.h"

namespace nandbed {

// The spare is laid out as Linux's software BCH lays it out: two bytes for the bad-block mark, the
// tag, then each sector's parity. A chip with ECC on the die needs no parity there.
class LargePageDriver final : public RawDriver {
 public:
  static constexpr std::uint32_t kMarkBytes = 2;

  LargePageDriver(NandBus& bus, const Profile& profile, bool report_failures);

  [[nodiscard]] std::uint32_t tag_bytes() const override { return parity_offset_ - kMarkBytes; }
  [[nodiscard]] ReadResult Read(PageId page, MutableBytes data, MutableBytes tag) override;
  void ReadTag(PageId page, MutableBytes tag) override;
  [[nodiscard]] bool reads_ahead() const override { return profile_.Has(Group::kCacheRead); }
  void StopReadingAhead() override { cache_.Stop(); }
  [[nodiscard]] bool Program(PageId page, Bytes data, Bytes tag) override;
  [[nodiscard]] bool Erase(BlockId block) override;
  [[nodiscard]] CopyResult CopyPage(PageId from, PageId to, Bytes tag, ReadResult& read) override;
  void ReadRaw(PageId page, std::uint32_t column, MutableBytes bytes) override;
  [[nodiscard]] bool ProgramRaw(PageId page, Bytes bytes) override;

  // The steps of those calls, from which two-plane ones are made too.
  [[nodiscard]] CacheRead& cache() { return cache_; }
  void Load(PageId page, std::uint32_t column, std::uint8_t confirm);
  void MoveOutput(std::uint32_t column);
  [[nodiscard]] ReadResult Receive(MutableBytes data, MutableBytes tag);
  // All of a program but its last command.
  void Send(std::uint8_t command, PageId page, Bytes data, Bytes tag);

 private:
  [[nodiscard]] std::uint32_t PlaneOf(PageId page) const {
    return geometry_.BlockOf(page).value % profile_.planes;
  }
  void BeginInput(std::uint8_t command, PageId page);
  [[nodiscard]] ReadResult AskTheDie();
  [[nodiscard]] ReadResult Correct(Bch& code, MutableBytes data);
  [[nodiscard]] MutableBytes parity() { return MutableBytes(spare_).subspan(parity_offset_); }

  CacheRead cache_;
  std::optional<Bch> bch_;
  std::uint32_t parity_offset_;
  ByteBuffer expected_parity_;
  bool report_failures_;
};

}  // namespace nandbed
