#pragma once

#include "api/plugin/firmware.h"

namespace nandbed::api {

// The host's requests, cut into a plug-in's sectors.
class PluginDisk final : public Ftl {
 public:
  // Mounts it. Throws InputError.
  PluginDisk(Bytes code, Board& board, const PluginOptions& options, bool writable);

  [[nodiscard]] std::uint64_t disk_bytes() const final {
    return std::uint64_t{shape_.sectors} * shape_.sector_bytes;
  }
  [[nodiscard]] std::string_view read_only_reason() const override { return read_only_reason_; }
  [[nodiscard]] std::string_view failure() const override { return failure_; }
  [[nodiscard]] bool takes_trims() const override { return firmware_.table().trim != nullptr; }
  IoStatus Read(std::uint64_t offset, MutableBytes data) override;
  IoStatus Write(std::uint64_t offset, Bytes data) override;
  IoStatus Trim(Range range) override;
  IoStatus Flush() override;
  IoStatus Close() override;
  [[nodiscard]] Extent ExtentAt(Range range) const override { return {range.length, true}; }
  [[nodiscard]] std::vector<std::string> Check() override;

  // A failure unless the sector reads as zeros, as one that holds nothing must.
  IoStatus RequireBlank(std::uint32_t sector);

 private:
  // Whole sectors, or a part of one.
  struct Span {
    std::uint32_t sector = 0;
    std::uint32_t count = 0;  // 0 for a part
    std::size_t start = 0;    // within the sector
    std::size_t length = 0;
    std::size_t before = 0;  // bytes of the request
  };

  template <typename Action>
  IoStatus ForEachSpan(Range range, Action action);
  IoStatus ReadSectors(std::uint32_t first, MutableBytes data);
  IoStatus WriteSectors(std::uint32_t first, Bytes data);
  // Writes nothing if they are zeros already.
  IoStatus ZeroPart(std::uint32_t sector, std::size_t start, std::size_t length);
  IoStatus TrimSpan(const Span& span);
  IoStatus Outcome(nandbed_status status);

  Firmware firmware_;
  bool writable_;
  nandbed_ftl_disk shape_{};
  ByteBuffer sector_;
  ByteBuffer passing_;  // to the plug-in or from it
  std::string read_only_reason_;
  std::string failure_;
  std::uint32_t guarded_reads_ = 0;
  bool trim_proved_ = false;
};

}  // namespace nandbed::api
