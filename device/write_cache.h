#pragma once

#include <memory>
#include <unordered_map>

#include "config/random.h"
#include "ftl/ftl.h"

namespace nandbed {

// A drive's volatile cache in front of an FTL. It writes back in an order drawn from the seed, so
// whenever the power fails, an arbitrary part of the unflushed writes is on flash.
class WriteCache final : public Ftl {
 public:
  // Holds `capacity_bytes`, but at least one unit. A unit is what the FTL writes at once.
  WriteCache(std::unique_ptr<Ftl> ftl, std::uint64_t capacity_bytes, std::uint32_t unit_bytes,
             Random random);

  [[nodiscard]] std::uint64_t disk_bytes() const override { return ftl_->disk_bytes(); }
  [[nodiscard]] std::string_view read_only_reason() const override {
    return ftl_->read_only_reason();
  }
  [[nodiscard]] std::uint64_t unattributed_pages() const override {
    return ftl_->unattributed_pages();
  }
  [[nodiscard]] std::string_view failure() const override { return ftl_->failure(); }
  [[nodiscard]] bool takes_trims() const override { return ftl_->takes_trims(); }
  IoStatus Read(std::uint64_t offset, MutableBytes data) override;
  IoStatus Write(std::uint64_t offset, Bytes data) override;
  IoStatus Trim(Range range) override;
  IoStatus Flush() override;
  IoStatus Close() override;
  [[nodiscard]] Extent ExtentAt(Range range) const override;
  [[nodiscard]] Location Locate(std::uint64_t offset) const override;
  [[nodiscard]] WearOutlook Outlook() const override { return ftl_->Outlook(); }
  [[nodiscard]] std::vector<std::string> Check() override { return ftl_->Check(); }

 private:
  struct Entry {
    std::uint32_t unit;
    ByteBuffer data;
  };

  IoStatus WriteBack(std::size_t index);
  IoStatus WriteBackAll();

  std::unique_ptr<Ftl> ftl_;
  std::size_t capacity_;
  std::uint64_t unit_bytes_;
  Random random_;
  std::vector<Entry> entries_;
  std::unordered_map<std::uint32_t, std::size_t> index_;  // by unit
};

}  // namespace nandbed
